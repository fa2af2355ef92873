"""Write a report as one HTML page, which holds its scripts and needs no network."""
