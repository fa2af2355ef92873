"""Draw designs and curves with matplotlib, and lay them out for the reports too."""
