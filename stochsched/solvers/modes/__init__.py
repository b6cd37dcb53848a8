"""Choosing the jobs' modes, around any algorithm for a project without them."""
