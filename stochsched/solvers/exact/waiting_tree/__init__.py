"""The default exact search for earliest-start, preselective and linear policies.

Begin at `search.py`, with docs/exact-search.md beside it.
"""
