"""Planned start dates for a policy: a proactive baseline."""
