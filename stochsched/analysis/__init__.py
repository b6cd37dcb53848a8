"""What a forecast says beyond the finish: milestones, criticality, sensitivity and risks."""
