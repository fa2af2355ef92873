"""This module defines an objective and two constraints that the package lacks, each as one class.

They are written as docs/contributing.md says, and the tests only add them to the registries.
"""

import numpy as np
import scipy.sparse as sp

from nx_topodesign._discrete.constraints.constraint import Capacity, Requirement
from nx_topodesign._discrete.integer_program import Inequalities
from nx_topodesign._discrete.objectives.coherence import Trace
from nx_topodesign._discrete.objectives.objective import Measurement, Objective
from nx_topodesign._discrete.objectives.spanning_trees import SpanningTrees
from nx_topodesign._support.arrays import NO_NODES


class Blend(Objective):
    """This objective is the trace of the pseudoinverse, less the log of the spanning tree count."""

    name, label = "blend", "blended score"

    @classmethod
    def on(cls, network, weight):
        blend = cls(weight)
        blend.parts = Trace(weight), SpanningTrees.on(network, weight)
        return blend

    def of_base(self, engine, trace):
        return sum(part.of_base(engine, trace) for part in self.parts)

    def decrease(self, change):
        return sum(part.decrease(change) for part in self.parts)

    def gains(self, new):
        return sum(part.gains(new)[0] for part in self.parts), new.weight

    def swap_gains(self, old, new, G, Y):
        return sum(part.swap_gains(old, new, G, Y)[0] for part in self.parts), new.weight

    def measure(self, network, engine):
        if engine is None:
            return Measurement(np.inf, True)
        return Measurement(engine.blocks(NO_NODES).trace - engine.log_determinant.value, True)


class TwoAcross(Capacity):
    """At most two links that the search chooses may join an even node to an odd one."""

    @classmethod
    def for_task(cls, task):
        return cls(np.array([2.0]))

    def usage(self, links):
        return [np.zeros(len(links), int)], (links.i + links.j) % 2.0


class NoLeaves(Requirement):
    """Every node has at least two edges."""

    flaw = "leaf"

    @classmethod
    def for_task(cls, task):
        return cls(task)

    def find_violated_cuts(self, links, x):
        n = self.topology.n
        present = (self.topology.fixed_edges, self.built)
        missing = 2 - sum(np.bincount(np.append(e.i, e.j), minlength=n) for e in present)
        at_node = sp.csr_array(abs(links.incidence(n)))
        is_short = at_node @ x < missing - 1e-6
        return Inequalities(at_node[is_short], missing[is_short].astype(float))
