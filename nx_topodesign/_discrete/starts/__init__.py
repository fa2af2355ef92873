"""The feasible choices from which a search starts."""
