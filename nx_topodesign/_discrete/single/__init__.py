"""What single edges are worth, each on its own."""
