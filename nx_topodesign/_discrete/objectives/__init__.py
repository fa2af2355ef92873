"""This package holds the objectives that a search can optimize, one in each module."""
