"""What is minimised: a statistic of a measure, or a guarantee that follows from the laws."""
