"""The search for the best candidates: from a dense inverse, or by a sketch."""
