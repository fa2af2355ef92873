"""From what users pass to arrays, and back, with every check."""
