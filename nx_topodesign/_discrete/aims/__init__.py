"""What a search tries to lower, with one aim a file."""
