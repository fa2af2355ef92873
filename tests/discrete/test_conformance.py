"""These tests check what the search relies on, for every registered objective and constraint.

A class that is added to a registry is tested here with no further work.
"""

from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from extensions import Blend, NoLeaves, TwoAcross
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete.constraints.constraint import Capacity
from nx_topodesign._discrete.constraints.registry import CONSTRAINTS, REQUIREMENTS
from nx_topodesign._discrete.incumbent import Incumbent
from nx_topodesign._discrete.links import Links
from nx_topodesign._discrete.objectives.coherence import Coherence
from nx_topodesign._discrete.objectives.registry import OBJECTIVES
from nx_topodesign._discrete.pool.selection import Selection
from nx_topodesign._discrete.task import Task
from nx_topodesign._engines.dense import DenseEngine
from nx_topodesign._input.plant import Plant
from nx_topodesign._model.limits import Limits
from nx_topodesign._model.pairs import Listed
from nx_topodesign._support.edges import Edges

SEEDS = pytest.mark.parametrize("seed", range(4))
EVERY_CONSTRAINT = [*CONSTRAINTS, TwoAcross, NoLeaves]


@pytest.fixture(params=[*OBJECTIVES.values(), Blend], ids=lambda kind: kind.name)
def objective(request, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, request.param.name, request.param)
    return request.param


def make_task(seed, objective=Coherence, repeats=0):
    """Return a task under every limit, with ten random pairs of a small tree as candidates.

    The first `repeats` pairs are offered twice.
    """
    G, rng = nx.random_labeled_tree(7, seed=seed), np.random.default_rng(seed)
    plant = Plant(G, "weight", None, False)
    place = {node: k for k, node in enumerate(G)}
    apart = np.array([[place[u], place[v]] for u, v in nx.non_edges(G)])
    i, j = rng.permutation(apart)[[*range(10), *range(repeats)]].T
    cost = rng.uniform(0.5, 1, len(i)) + (np.arange(len(i)) >= 10)
    pairs, network = Listed(Edges(i, j, cost), 7, 2 * cost), plant.network(DenseEngine)
    limits = Limits(4, 3.0, rng.integers(1, 4, 7).astype(float), tuple(REQUIREMENTS))
    return Task.of(network, pairs, objective.on(network, 4.0), limits, plant.topology)


def select(task, places):
    return Selection.of(Incumbent.of(task, task.all_links[np.sort(places)]), task.all_links)


@SEEDS
def test_gains_agree_with_values_from_a_new_inverse(objective, seed):
    task = make_task(seed, objective)
    start = select(task, [0, 1, 2])
    assert start.value > 0
    for link in start.unselected:
        assert start.additions()[0][link] == approx(
            start.value - select(task, [0, 1, 2, link]).value
        )
    losses, swaps = start.losses(start.selected), start.swaps(start.selected, start.unselected)[0]
    for old in range(3):
        kept = [link for link in range(3) if link != old]
        assert 0 <= losses[old] == approx(select(task, kept).value - start.value)
        after = [select(task, [*kept, new]).value for new in start.unselected]
        assert swaps[old] == approx(start.value - np.array(after), abs=1e-9)
    x = task.all_links.weight * np.isin(np.arange(10), [0, 4, 5, 7])
    assert start.changed(x).value == approx(select(task, [0, 4, 5, 7]).value)


@SEEDS
@pytest.mark.parametrize("searched", [False, True])
def test_a_design_is_the_best_and_says_what_it_achieves(monkeypatch, objective, seed, searched):
    if searched:
        monkeypatch.setattr("nx_topodesign._discrete.solve.list_all_sets", lambda _: None)
    G = random_plant(seed, 8)
    pairs, sign = list(nx.non_edges(G))[:7], 1 if objective.is_maximized else -1

    def value_with(edges):
        H = nx.compose(G, nx.Graph((u, v, {"weight": 0.7}) for u, v in edges))
        network = Plant(H, "weight", None, False).network(DenseEngine)
        return objective.on(network, 0.7).measure(network, network.engine).value

    design = td.design_network(G, pairs, k=3, edge_weight=0.7, aim=objective.name)
    best = sign * max(sign * value_with(edges) for edges in combinations(pairs, 3))
    assert design.value == approx(value_with(design.edges)) == best
    assert design.initial_value == approx(value_with([])) and objective.label in repr(design)
    for row in design.table():
        edge = row["u"], row["v"]
        assert row["alone"] == approx(sign * (value_with([edge]) - design.initial_value), abs=1e-9)
        rest = design.edges.keys() - {edge}
        assert row["without"] == approx(sign * (design.value - value_with(rest)), abs=1e-9)
    try:
        bound, share = design.bound()
    except NotImplementedError as refusal:
        assert objective.name in str(refusal)
    else:
        assert sign * bound >= sign * best - 1e-9 and 0 <= share <= 1


def make_constraint(kind, seed):
    """Return the constraint and its links, from a task of growing or else of rewiring."""
    task = make_task(seed, repeats=2)
    if (constraint := kind.for_task(task)) is None:
        task = replace(task, total=4, limits=replace(task.limits, k=2))
        constraint = kind.for_task(task)
    assert constraint is not None, "Give make_task the limit that switches this constraint on."
    return constraint, task.all_links


def holds(constraint, links):
    after = constraint.given(links)
    return not after.is_exceeded if isinstance(after, Capacity) else after.is_met


def random_sets(links, seed, distinct):
    rng = np.random.default_rng(seed)
    sets = (np.sort(rng.permutation(len(links))[: rng.integers(8)]) for _ in range(40))
    return [s for s in sets if not distinct or len(set(links[s].keys())) == len(s)]


@SEEDS
@pytest.mark.parametrize("kind", EVERY_CONSTRAINT)
def test_no_feasible_swap_is_ruled_out(kind, seed):
    constraint, links = make_constraint(kind, seed)
    for built in random_sets(links, seed, distinct=not issubclass(kind, Capacity)):
        if not holds(constraint, links[built]):
            continue
        others = np.setdiff1d(np.arange(len(links)), built)
        allowed = constraint.given(links[built]).can_swap(links[built], links[others])
        for (row, old), (column, new) in product(enumerate(built), enumerate(others)):
            after = links[np.sort([*built[built != old], new])]
            if issubclass(kind, Capacity):
                assert allowed[row, column] == holds(constraint, after)
            elif len(set(after.keys())) == len(after):
                assert allowed[row, column] or not holds(constraint, after)


@SEEDS
@pytest.mark.parametrize("kind", [kind for kind in EVERY_CONSTRAINT if issubclass(kind, Capacity)])
def test_a_capacity_agrees_with_its_own_test(kind, seed):
    capacity, links = make_constraint(kind, seed)
    A, b = capacity.rows(links)
    for built in random_sets(links, seed, distinct=False):
        left, fits = capacity.given(links[built]), holds(capacity, links[built])
        assert fits == (A[:, built].sum(axis=1) <= b).all()
        assert left.mark_excess(links[built]).any() != fits
        if fits:
            each = [holds(left, links[k : k + 1]) for k in range(len(links))]
            assert left.can_add(links).tolist() == each
            assert capacity.can_add_to_sets(built[None], links)[0].tolist() == each


@SEEDS
@pytest.mark.parametrize("kind", [k for k in EVERY_CONSTRAINT if not issubclass(k, Capacity)])
def test_a_requirement_agrees_with_its_own_test(kind, seed):
    requirement, links = make_constraint(kind, seed)
    links = Links.union(links[np.unique(links.keys(), return_index=True)[1]])
    sets = random_sets(links, seed, distinct=True)
    marked = np.array([np.isin(np.arange(len(links)), built) for built in sets])
    is_met = np.array([holds(requirement, links[built]) for built in sets])
    assert requirement.are_met_by(links, marked).tolist() == is_met.tolist()
    for built, x, met in zip(sets, marked.astype(float), is_met, strict=True):
        A, b = requirement.find_violated_cuts(links, x)
        assert (len(b) == 0) == met and (A @ x < b).all()
        assert (b[:, None] <= A @ marked[is_met].T).all()
        assert not met or len(built) >= requirement.fewest_links()
        for link in built if met else ():
            can_go = requirement.given(links[built]).can_remove(links[link : link + 1], np.inf)
            assert can_go == holds(requirement, links[built[built != link]])
