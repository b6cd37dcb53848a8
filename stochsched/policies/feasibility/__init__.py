"""Whether waits keep every capacity and lag, whatever the durations."""
