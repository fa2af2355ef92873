"""This package holds the `topodesign` command, which is a thin layer on the public functions."""
