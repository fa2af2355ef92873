"""Local search among the selections of a pool of candidates."""
