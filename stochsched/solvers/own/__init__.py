"""What users bring to a search: an algorithm or a statistic of their own."""
