"""This package holds the moves by which a search changes a selection within its pool."""
