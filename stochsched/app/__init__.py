"""`stochsched serve`: a page on the user's own machine, with no logic of its own."""
