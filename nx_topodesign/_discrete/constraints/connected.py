"""This module defines the requirement that the graph is connected.

Every design is connected, so the search itself does not need this constraint. It serves to find the
cheapest links that connect a graph.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ..._model.network import merge_components
from ..._model.start import find_joining_forest
from ..._support.arrays import Floats, Ints
from ..._support.edges import Edges
from ..integer_program import ROUNDED_AT, Inequalities
from ..links import Links
from .constraint import Requirement

if TYPE_CHECKING:
    from ..task import Task


class Connected(Requirement):
    """The graph must be connected. A minimum spanning forest does that at the least cost."""

    argument, flaw = "connected", "separate component"
    patience, guesses_cheapest = 1, True

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        self._component = task.network.component

    def groups(self) -> Ints:
        """Label each node with its component, once the built links are added."""
        return merge_components(self._component, self.built)

    @property
    def is_met(self) -> bool:
        return not self.groups().any()

    def find_violated_cuts(self, links: Links, x: Floats) -> Inequalities:
        """Return an inequality for each component that the fractional x leaves unjoined.

        x holds the fraction of each link that is built.
        """
        for threshold in ROUNDED_AT:
            part = merge_components(self._component, Edges.join(self.built, links[x > threshold]))
            parts, part = np.unique(part, return_inverse=True)
            cuts = sp.csr_array(abs(links.relabelled(part).incidence(len(parts))))
            if len(parts) > 1 and (is_open := cuts @ x < 1 - 1e-6).any():
                rows = Inequalities(cuts[is_open], np.ones(np.count_nonzero(is_open)))
                # Connecting p parts also takes at least p − 1 links between them.
                between = sp.csr_array(cuts.sum(axis=0)[None] / 2)
                is_short = (between @ x)[0] < len(parts) - 1 - 1e-6
                return (
                    rows.joined_with(Inequalities(between, np.array([len(parts) - 1.0])))
                    if is_short
                    else rows
                )
        return Inequalities.none(len(links))

    def guess_links(self, task: "Task", seed: int) -> Links:
        """Return the cheapest forest of candidates that connects the graph."""
        return task.links(find_joining_forest(task.problem))
