"""This package recognizes and reads the formats that are more than a table of edges."""
