"""This package reads Q, R and the leaders, which say how much each node matters."""
