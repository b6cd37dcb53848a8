"""Working days and hours, who keeps which, and the arithmetic between times and dates."""
