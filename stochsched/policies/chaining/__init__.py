"""From a list or a schedule to precedences, and from one class to another."""
