"""This package holds the constraints, which decide what sets of links may be built."""
