"""Upper bounds on a partial order's makespan that follow from the laws, with no sample."""
