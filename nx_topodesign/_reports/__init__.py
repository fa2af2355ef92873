"""Reports for people who run no Python: one description of a result, in three formats."""
