"""This package solves the convex problem: the best free weights at a price or within a budget.

At a price γ, the objective is J(x) + γ Σ cost·|x|, where x holds the weights of the candidate edges
and J is twice the sum of the coherence and the control effort. Within a budget, J is minimized
subject to Σ cost·|x| ≤ budget, and γ is the multiplier of that constraint. `driver` is the entry
point, and `steps` holds the methods. These terms are used throughout:

- A *space* is the problem restricted to some of the candidates.
- A *point* is a vector of weights in a space, with J and its derivatives there.
- A *state* is an `Iterate`: the weights on a working set, and the engine that holds the inverse
  of the Laplacian at some *base* weights.
- To *price* a candidate is to compare the slope of J there with its price, γ·cost. A *violator*
  is a candidate without weight whose slope is steep enough to pay that price.
- The *residual* is the largest violation of the optimality conditions, relative to the price. For
  a candidate whose price is zero it is relative to a *scale*, which is about the largest ξᵀPQPξ.
- The *gap* is a proven bound on how far the objective is above its minimum.
- A *verdict* is a `Certificate`, which holds the residual and the gap of a point.
- *Work* is counted in predicted seconds, and not read from a clock.

See "The problem" and "The certificate" in docs/method.md for the symbols.
"""
