"""The report as one HTML page, which holds its script and needs no network."""
