"""The `topodesign` command: a thin layer on the public functions."""
