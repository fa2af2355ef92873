"""The public functions, and the steps from their arguments to a result."""
