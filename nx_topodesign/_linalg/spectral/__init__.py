"""Figures of the whole spectrum: low modes, the trace and the determinant."""
