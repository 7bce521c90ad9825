"""The questions that a planner asks, one function each."""
