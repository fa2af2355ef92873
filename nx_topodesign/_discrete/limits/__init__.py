"""What a set of links may not exceed, with one limit a file."""
