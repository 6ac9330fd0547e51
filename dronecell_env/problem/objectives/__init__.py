"""The objectives: the value of a step, or of a whole episode."""
