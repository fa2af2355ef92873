"""The design problem and the algorithms that solve it, on arrays alone."""
