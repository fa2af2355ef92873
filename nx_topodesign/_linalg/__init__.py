"""This package does linear algebra on graph Laplacians, and knows nothing of network design.

Its modules share one notation. W is the weighted adjacency matrix of a graph with n nodes, and L is
its Laplacian. The *ground* is a set of nodes that are held at zero, such as the leaders. K is the
inverse of L on the other nodes and zero on the ground, or the pseudoinverse L⁺ if there is no
ground. Q says how much each node's deviation counts, and the coherence is half of tr(QK).

A pair of nodes (i, j) has the incidence vector ξ = eᵢ − eⱼ. The value of a matrix M *across* the
pair is ξᵀMξ. The two that matter are the effective resistance r = ξᵀKξ, and q = ξᵀKQKξ, the rate at
which weight on the pair decreases tr(QK).

The graph is often read as an electrical network whose weights are conductances. A right-hand side b
then holds the *currents* into the nodes, and a *solve* finds their *potentials* Kb.
"""
