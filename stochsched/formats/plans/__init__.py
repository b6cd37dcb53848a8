"""What planning tools share, and how such a plan becomes a project."""
