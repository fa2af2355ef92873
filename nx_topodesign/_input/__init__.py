"""This package checks what users pass, converts it to arrays, and converts results back."""
