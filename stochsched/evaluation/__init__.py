"""The stream of fresh scenarios, and the estimates and intervals that come of it."""
