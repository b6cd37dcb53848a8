"""The default exact search for job-based policies. Begin at `search.py`."""
