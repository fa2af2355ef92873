"""A price or a budget: the convex problem, with one method a file."""
