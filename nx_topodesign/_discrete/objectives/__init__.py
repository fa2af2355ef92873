"""What a search optimizes, with one objective in each file."""
