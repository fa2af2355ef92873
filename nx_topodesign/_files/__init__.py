"""Tables of edges as people save them, and the graph formats of networkx."""
