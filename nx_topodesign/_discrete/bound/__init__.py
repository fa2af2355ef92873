"""A proof of how much any k edges can gain."""
