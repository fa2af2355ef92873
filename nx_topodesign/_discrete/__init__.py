"""This package chooses whole sets of edges, to grow, prune or rewire a graph or to place leaders.

One search serves all four jobs. It is described in "The best k edges" in docs/method.md, and
`solve.solve` is its entry point. The modules share these terms:

- A link is an edge that the search may build or leave out.
  A whole link has a given weight, while a free weight is optimized.
- The fixed network, or plant, is the graph before any link is built.
- The base is the graph that an engine has inverted or factored.
  Other choices of links are evaluated as changes of low rank from it.
- A pool is a list of links that is short enough to be optimized exactly.
- To price a link or an exchange is to compute its gain, the decrease in the objective.
- Work is running time in seconds, as the module `work` predicts it.

K is the pseudoinverse of the Laplacian at the base, P is the same after a change, and Y = PQP. The
trace is tr(QP), which is twice the coherence. A link with the incidence vector ξ has the effective
resistance r = ξᵀPξ, and q = ξᵀYξ. With its control effort c, the slope of the objective in its
weight is −d, where d = q − c. Whole links have c = 0.
"""
