"""This package holds the public functions, and the steps from their arguments to a result."""
