"""A number of edges: one search that grows, prunes, rewires and places leaders."""
