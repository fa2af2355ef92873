"""This package evaluates selections within a pool, which is a short list of links."""
