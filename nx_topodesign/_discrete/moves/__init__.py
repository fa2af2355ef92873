"""The ways in which a search changes a selection within its pool."""
