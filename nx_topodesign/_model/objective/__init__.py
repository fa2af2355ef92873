"""J, its derivatives and its certificate, on a few edges or on all candidates."""
