"""This package holds what every layer needs: arrays, cost models, memory, progress and warnings."""
