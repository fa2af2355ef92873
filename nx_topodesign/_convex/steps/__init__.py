"""The methods, one a file, as generators of iterates, and what their steps share."""
