"""This package makes the feasible choices of links from which a search starts."""
