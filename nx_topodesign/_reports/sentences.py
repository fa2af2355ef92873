"""Tell a result in plain sentences, which the reports and the command's summary share.

A function that is given `wants_bound` also proves a bound on the best possible plan, where the
package has such a bound.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from .._api.design import Design
from .._api.pictures.curve import BUDGET, COUNT, PRICE, get_limits, get_size, has_whole_edges
from .._discrete.objectives.registry import COHERENCE, OBJECTIVES
from .._input.ranked_edge import CriticalEdge
from .description import NEW, REMOVED, UPGRADED, WEAKENED
from .outcome import AIMS, Outcome, is_apart
from .wording import count, format_amount, format_number, format_percent, join

_VERBS = {REMOVED: "remove", NEW: "build", UPGRADED: "upgrade", WEAKENED: "weaken"}
_SURVIVES = {"no_bridges": "link", "no_cut_nodes": "node"}


def _list_actions(kinds: Iterable[str], ending: str) -> str:
    """Say what these kinds of change do, as in "adds 3 new links". Each verb gets the `ending`."""
    counts = Counter(kinds)
    actions = [
        f"{verb}{ending} {count(counts[kind], 'new link' if kind == NEW else 'link')}"
        for kind, verb in _VERBS.items()
        if counts[kind]
    ]
    return join(actions) or f"change{ending} nothing"


def write_title(kinds: Iterable[str], outcome: Outcome) -> str:
    """Say in a few words what to do and why, as in "Build 3 new links: 43% less drift"."""
    return ": ".join(filter(None, [_list_actions(kinds, "").capitalize(), outcome.name_change()]))


def classify_edges(design: Design) -> list[str]:
    """Tell for each edge of a design whether it is new, or changes the weight of an old one."""
    G, has_parallels = design._plant, _allows_parallel_edges(design)
    was_linked = (G.has_edge(*e) if has_parallels else e in design._before for e in design.edges)
    return [
        (UPGRADED if x > 0 else WEAKENED) if is_old else NEW
        for is_old, x in zip(was_linked, design.edges.values(), strict=True)
    ]


def _allows_parallel_edges(design: Design) -> bool:
    return isinstance(design._plant, nx.MultiGraph)


def has_costs(design: Design) -> bool:
    """Tell whether money played a part, and not only the number of edges or their weight."""
    record, is_budget = design._record, get_size(design)[0] == BUDGET
    if record is None:
        return False
    return bool((record.edges.cost != 1).any()) or (is_budget and has_whole_edges(design))


def tell_design(design: Design, wants_bound: bool) -> list[str]:
    """Say what was asked, what is built, what that achieves, and how sure it is."""
    return [
        _tell_task(design),
        *tell_plan(design, wants_bound),
        AIMS[design.aim].explanation,
    ]


def tell_plan(design: Design, wants_bound: bool) -> list[str]:
    """Say what a design builds, what that achieves, and how sure it is."""
    kinds = classify_edges(design)
    built = f"The plan {_list_actions(kinds, 's')}"
    if design.edges and has_costs(design):
        built += f", at a cost of {format_amount(design.spent)}"
    elif design.edges and not has_whole_edges(design):
        built += f", with a total strength of {format_number(design.spent)}"
    sentences = [f"{built}.", Outcome.of(design).tell(), _tell_proof(design, wants_bound)]
    if UPGRADED in kinds and _allows_parallel_edges(design):
        sentences.insert(1, "An upgrade is a separate, second link beside the existing one.")
    if any(design._estimated):
        sentences.append("The network is so large that these figures are estimates.")
    if not design.converged:
        sentences.append("The calculation stopped short of its goal, so a better plan may exist.")
    return sentences


def _tell_task(design: Design) -> str:
    """Say what was asked of a design: its size or its price, and any conditions."""
    kind, size = get_size(design)
    if design._size and "budget" in design._size:
        kind, size = BUDGET, design._size["budget"]
    if kind == PRICE and size == 0:
        task = "the best strength for each link on offer"
    elif kind == PRICE:
        task = f"the links that are worth a price of {format_number(size)} per unit of strength"
    elif design._size == {}:
        task = "the cheapest links" if has_costs(design) else "the fewest links"
    else:
        limits, task = get_limits(design), "links"
        if kind == COUNT or (limits and limits.k < math.inf):
            task = f"up to {count(limits.k if limits else size, 'link')}"
        task += "" if has_whole_edges(design) else " and the strength of each"
        task += f" within a budget of {format_amount(size)}" if kind == BUDGET else ""
    return f"The task was to choose {task}{_list_conditions(design)}."


def _list_conditions(design: Design) -> str:
    """Return the clauses that add a design's limits and requirements to its task."""
    if (limits := get_limits(design)) is None:
        return ""
    conditions = ", with a limit on the new links at each node" * (limits.caps is not None)
    if losses := [_SURVIVES[name] for name in limits.requirements if name in _SURVIVES]:
        conditions += f", so that the network survives the loss of any one {' or '.join(losses)}"
    elif design._size == {}:
        conditions += ", so that the network holds together"
    return conditions


def _mention_charge(design: Design) -> str:
    """Return a clause if what is proven of a design includes a charge for control effort."""
    is_charged = not has_whole_edges(design) and (design._record is None or design._record.R)
    return ", counting a charge for strong links" if is_charged else ""


def _tell_proof(design: Design, wants_bound: bool) -> str:
    """Say how near the best a design is proven to be."""
    charge = _mention_charge(design)
    if _was_reweighted(design):
        return "Weak links were charged extra to keep the plan small, so a better plan may exist."
    if design.certified and design.gamma is None:
        return f"It is proven that no other plan does this task better{charge}."
    if design.certified:
        return f"This choice of links is proven best{charge}, within the calculation's tolerance."
    unproven = "It is the best plan that was found, but it is not proven to be the best"
    if design.gamma is not None:
        nearness = design._describe_nearness()
        return f"It is proven to be {nearness}{charge}." if nearness else f"{unproven}."
    if not (wants_bound and can_bound(design)):
        return f"{unproven}{', and no bound is known for such a task' * wants_bound}."
    bound, share = design.bound()
    percent = _format_share(share)
    if is_apart(design.aim, design.initial_value):
        return f"It is proven to be at least {percent} as good as the best possible plan{charge}."
    side = "above" if OBJECTIVES[design.aim].is_maximized else "below"
    limit = f": no plan can get the {AIMS[design.aim].word} {side} {format_number(bound)}"
    return (
        f"It is proven to achieve at least {percent} of the best possible improvement"
        f"{charge or limit}."
    )


def is_proven(design: Design) -> bool:
    """Tell whether a design is proven to be the best for the costs that the user gave."""
    return design.certified and not _was_reweighted(design)


def _was_reweighted(design: Design) -> bool:
    """Tell whether the design's certificate is for other costs than those that the user gave."""
    if (record := design._record) is None or record.dual is None:
        return False
    given, charged = record.edges, record.dual.edges
    _, here, there = np.intersect1d(given.keys(), charged.keys(), return_indices=True)
    return not np.allclose(given.cost[here], charged.cost[there], atol=0)


def can_bound(design: Design) -> bool:
    """Prove the bound of a design by count, which it then keeps, and tell whether one is known."""
    if design._record is None:
        return False
    try:
        design.bound()
    except NotImplementedError:
        return False
    return True


def tell_curve(designs: Sequence[Design], wants_bound: bool) -> list[str]:
    """Say what the smallest and the largest of several plans achieve."""
    first, last = designs[0], designs[-1]
    sizes = {BUDGET: "budgets", COUNT: "numbers of links"}.get(get_size(first)[0], "prices")
    sentences = [
        f"The task was to compare plans for different {sizes}{_list_conditions(first)}.",
    ]
    for design in dict.fromkeys([first, last]):
        kind, size = get_size(design)
        limit = {BUDGET: f"a budget of {format_amount(size)}", COUNT: count(size, "link")}
        outcome = Outcome.of(design)
        told = outcome.tell()
        if is_apart(design.aim, outcome.before):
            told = f"the network holds together, and its {told.rpartition(' and its ')[2]}"
        with_size = limit.get(kind, f"a price of {format_number(size)} per unit of strength")
        sentences.append(f"With {with_size}, {told[0].lower()}{told[1:]}")
    sentences.append(_tell_proofs(designs, wants_bound))
    if short := sum(not design.converged for design in designs):
        sentences.append(f"The calculation stopped short of its goal for {count(short, 'plan')}.")
    return [*sentences, AIMS[first.aim].explanation]


def _tell_proofs(designs: Sequence[Design], wants_bound: bool) -> str:
    """Say how near the best the plans of a curve are proven to be."""
    charge = _mention_charge(designs[0])
    if not (unproven := [design for design in designs if not is_proven(design)]):
        limit = "price" if get_size(designs[0])[0] == PRICE else "size"
        return f"Each plan is proven to be the best for its {limit}{charge}."
    if wants_bound and all(design.gamma is None and can_bound(design) for design in unproven):
        percent = _format_share(min(design.bound()[1] for design in unproven))
        if is_apart(designs[0].aim, designs[0].initial_value):
            return f"Each plan is proven to be at least {percent} as good as the best{charge}."
        return (
            f"Each plan is proven to achieve at least {percent} of the best possible improvement "
            f"for its size{charge}."
        )
    verb = "is" if len(unproven) == 1 else "are"
    return f"{len(unproven)} of {count(len(designs), 'plan')} {verb} not proven to be the best."


def _format_share(share: float) -> str:
    """Write a proven share as a percentage, which is rounded down so that it stays true."""
    return f"{math.floor(1000 * share) / 10:g}%"


def tell_edit(task: str, kinds: Iterable[str], outcome: Outcome) -> list[str]:
    """Say what a pruning or a rewiring changes, and what that does to the aim."""
    return [
        task,
        f"The plan {_list_actions(kinds, 's')}.",
        outcome.tell(),
        "The plan comes with no proof that it is the best.",
        AIMS[outcome.aim].explanation,
    ]


def tell_measure(value: float, rtol: float | None) -> list[str]:
    """Say how well a network holds together as it is."""
    about = f", which may be an estimate to within {100 * rtol:g}%" if rtol else ""
    told = f"The network's drift is {value:.6g}{about}."
    if math.isinf(value):
        told = "The network does not hold together, so its drift is infinite."
    return [told, AIMS[COHERENCE].explanation]


def tell_leaders(chosen: Sequence[Any], outcome: Outcome, had_leaders: bool) -> list[str]:
    """Say what new leaders achieve.

    Unless the network `had_leaders` before, there is no like figure to compare with.
    """
    told = f"With this choice, the drift from the true value is {format_number(outcome.after)}."
    return [
        f"The task was to choose {count(len(chosen), 'leader')}. A leader is a node that knows "
        "the true value, and steadies the others.",
        outcome.tell() if had_leaders else told,
        "The choice comes with no proof that it is the best.",
        AIMS[COHERENCE].explanation,
    ]


def tell_critical(rows: Sequence[CriticalEdge], today: float) -> list[str]:
    """Say which losses would hurt most, where the coherence is `today`."""
    sentences = [
        "The task was to find the links that would be missed most, each if it alone is lost.",
        f"The list has {count(len(rows), 'link')}.",
    ]
    if cut_off := [row.cut_off for row in rows if math.isinf(row[-1])]:
        which = f"any of the first {len(cut_off):,}" if len(cut_off) > 1 else "the first"
        sentences.append(
            f"The loss of {which} would split the network, and cut off "
            f"{'up to ' * (len(cut_off) > 1)}{count(max(cut_off), 'node')}."
        )
    if worst := next((row for row in rows if math.isfinite(row[-1])), None):
        rise = format_number(worst[-1])
        if 0 < today < math.inf:
            rise += f", which is about {format_percent(100 * worst[-1] / today)}"
        sentences.append(
            f"Without the link from {worst[0]} to {worst[1]}, the drift rises by {rise}."
        )
    return [*sentences, AIMS[COHERENCE].explanation]
