"""The best of all policies for the mean, under independent exponential laws."""
