"""Linear algebra on the whole network: blocks of the inverse, and the worst candidates."""
