import sys
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

plt = pytest.importorskip("matplotlib.pyplot")


def lines(ax):
    return [each for each in ax.collections if hasattr(each, "get_segments")]


def test_added_edges_by_weight_and_sign():
    G = nx.path_graph(4)
    nx.set_node_attributes(G, {v: (v, v * v) for v in G}, "pos")
    G.add_weighted_edges_from([(0, 2, 2.0), (0, 3, 1.0), (1, 3, -0.5)], "added_weight")
    ax = td.draw_design(G)
    plant, added, negative = lines(ax)
    assert len(plant.get_segments()) == 3 and G.size() == 6
    assert added.get_segments()[1][[0, -1]] == approx(np.array([[0, 0], [3, 9]]))
    assert added.get_linewidths()[0] > added.get_linewidths()[1] > negative.get_linewidths()[0]
    assert (added.get_color() != negative.get_color()).any()
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["existing", "added: 2, weights 1 to 2", "negative: 1, weight -0.5"]


@pytest.mark.parametrize(
    "G",
    [
        nx.empty_graph(1),
        nx.empty_graph(2),
        nx.MultiGraph([("a", 1), ("a", 1), (1, 1), (1, (2, 3))]),
        nx.grid_2d_graph(3, 3),
        nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(3)),
        nx.balanced_tree(2, 9),
    ],
)
def test_any_design_can_be_drawn(G):
    design = td.design_network(G, k=min(1, len(G) - 1), edge_weight=1)
    for source in (design, design.graph):
        ax = td.draw_design(source)
        nodes = np.asarray(ax.collections[1].get_offsets())
        assert np.isfinite(nodes).all() and len(np.unique(nodes, axis=0)) == len(G)
        assert sum(len(each.get_segments()) for each in lines(ax)[1:]) == len(design.edges)
        ax.figure.canvas.draw()


def test_the_three_panels():
    G = nx.path_graph(8)
    path, centralized = td.tradeoff(G, gammas=[30, 0, 0.1, 3]), td.design_network(G, gamma=0)
    axes = td.plot_tradeoff(path, centralized)
    path.sort(key=lambda design: design.gamma)
    edges, losses = [len(d.edges) for d in path], [100 * d.loss(centralized) for d in path]
    expected = [([0, 0.1, 3, 30], edges), ([0, 0.1, 3, 30], losses), (edges, losses)]
    for ax, (x, y) in zip(axes, expected, strict=True):
        assert ax.lines[0].get_xydata() == approx(np.array([x, y]).T)
    assert td.plot_tradeoff(path, ax=axes) is axes


def test_bad_input():
    design = td.design_network(nx.path_graph(4), k=1)
    with pytest.raises(ValueError, match="Node 1 has no position"):
        td.draw_design(design, {0: (0, 0)})
    with pytest.raises(TypeError, match="a Design, a networkx graph or a sparse matrix"):
        td.draw_design([(0, 1)])
    with pytest.raises(ValueError, match="all a price or all the same kind of size"):
        td.plot_tradeoff([design, td.design_network(nx.path_graph(4))])
    with pytest.raises(ValueError, match="three Axes"):
        td.plot_tradeoff(td.tradeoff(nx.path_graph(4)), ax=plt.gca())


@pytest.mark.parametrize("function", [td.draw_design, td.plot_tradeoff])
def test_the_extra_is_named(monkeypatch, function):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        function(None)


@pytest.mark.parametrize("names", [("x", "y"), ("Longitude", "Latitude"), ("lon", "lat")])
def test_positions_are_found_by_their_names(names):
    G = nx.cycle_graph(5)
    for node in range(4):
        G.nodes[node].update(zip(names, (node, 60 + node % 2), strict=True))
    ax = td.draw_design(G)
    points = np.asarray(ax.collections[1].get_offsets())
    assert points[:4].tolist() == [[0, 60], [1, 61], [2, 60], [3, 61]]
    assert points[4] == approx([1.5, 60.5], abs=0.1)
    assert ax.get_aspect() == approx(1 if "x" in names else 2, rel=0.02)


def test_labels_are_drawn_as_they_are_written():
    G = nx.path_graph(["$1 or $2", "b", "c", "d", r"$\frac$"])
    nx.set_node_attributes(G, {node: node.upper() for node in G}, "name")
    design = td.polish(G, [("$1 or $2", r"$\frac$")])
    for labels, shown in [
        (True, ["$1 or $2", r"$\frac$"]),
        ("name", ["$1 OR $2", r"$\FRAC$"]),
        ({"c": 7}, ["7"]),
    ]:
        ax = td.draw_design(design, labels=labels)
        ax.figure.canvas.draw()
        assert [text.get_text() for text in ax.texts] == shown
    with pytest.raises(ValueError, match="'nmae'"):
        td.draw_design(design, labels="nmae")


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_removed_edges_and_leaders(kind):
    G = nx.path_graph(5, kind)
    ax = td.draw_design(td.rewire_network(G, 2), before=G, leaders=[2])
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["existing", "added: 2, weight 1", "removed: 2", "leaders: 1"]
    assert [len(each.get_segments()) for each in lines(ax)] == [2, 2, 2]
    ax = td.draw_design(td.design_network(G, k=1, leaders=[0, 1]))
    assert ax.get_legend().get_texts()[-1].get_text() == "leaders: 2"


def test_a_line_is_straight_unless_something_is_in_its_way():
    design = td.polish(nx.path_graph(4), [(0, 2), (0, 3)])
    paths = lines(td.draw_design(design, {0: (0, 0), 1: (1, 0), 2: (2, 0), 3: (0, 1)}))[1]
    to_3, to_2 = sorted(paths.get_segments(), key=lambda path: path[-1, 0])
    assert abs(to_3[:, 0]).max() == 0 < abs(to_2[:, 1]).max()


def test_a_line_does_not_cover_a_nodes_only_edge():
    design = td.polish(nx.path_graph(3), [(0, 2)])
    ax = td.draw_design(design, {0: (0, 0), 1: (1.5, 0), 2: (1, 0)})
    assert abs(lines(ax)[1].get_segments()[0][:, 1]).max() > 0.03


def test_legends_leave_small_panels_their_room():
    fig, axes = plt.subplots(1, 4, figsize=(12, 3.5), layout="constrained")
    for ax in axes:
        td.draw_design(td.design_network(nx.path_graph(10), gamma=0), ax=ax)
    fig.canvas.draw()
    boxes = [ax.get_legend().get_window_extent() for ax in axes]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert all(ax.get_position().width > 0.15 for ax in axes)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_critical_edges_can_be_highlighted(kind):
    G = nx.lollipop_graph(4, 1, kind)
    ax = td.draw_design(
        G, {v: (v, v * v) for v in G}, highlight=td.critical_edges(G, 1), labels=True
    )
    assert lines(ax)[1].get_segments()[0].tolist() == [[3, 9], [4, 16]]
    assert [text.get_text() for text in ax.texts] == ["3", "4"]
    with pytest.raises(ValueError, match="highlight"):
        td.draw_design(G, highlight=[3, 4])


RED, PURPLE, GREEN = (214, 69, 43), (107, 63, 160), (25, 165, 140)


def pixels_of(colour, ax, places):
    """Render the picture, and count the pixels of about this colour near each of these places."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    matches = abs(image - colour).max(axis=2) < 45
    centres = ax.transData.transform(places).round().astype(int)
    return np.array([matches[y - 12 : y + 13, x - 12 : x + 13].sum() for x, y in centres])


@pytest.mark.slow
def test_short_changes_can_be_seen_on_a_large_grid():
    G = nx.grid_2d_graph(200, 200)
    H, xs = G.copy(), range(10, 200, 19)
    H.add_edges_from([((x, x), (x + 1, x + 1)) for x in xs], added_weight=1.0)
    H.remove_edges_from(((x, 3), (x + 1, 3)) for x in xs[1:])
    ax = td.draw_design(H, before=G, highlight=[((20, 150), (20, 151))])
    assert pixels_of(RED, ax, [(x, x) for x in xs]).min() > 40
    assert pixels_of(PURPLE, ax, [(20, 150), *((x, 3) for x in xs[1:])]).min() > 40
    assert pixels_of(RED, ax, [(150, 50)]) == 0


@pytest.mark.parametrize("source", ["graph", "multigraph", "design"])
def test_a_barrier_of_weak_edges_can_be_seen(source):
    G = nx.grid_2d_graph(40, 40)
    nx.set_edge_attributes(G, 1, "weight")
    for y in range(40):
        G[20, y][21, y]["weight"] = 1e-4
    if source == "design":
        by_function = {"weight": lambda u, v, data: data["weight"], "edge_weight": 1}
        G = td.design_network(G, [((0, 0), (0, 2))], k=1, **by_function)
    ax = td.draw_design(nx.MultiGraph(G) if source == "multigraph" else G)
    barrier, elsewhere = pixels_of(GREEN, ax, [(20.5, 20), (10.5, 20)])
    assert barrier > 10 and elsewhere == 0
    assert "weakest: 0.0001" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_existing_edges_are_tinted_by_the_weight_that_is_named():
    G = nx.path_graph(5)
    G[0][1].update(weight="heavy", km=500)
    for weight, colours in [("weight", 1), ("km", 2), (None, 1)]:
        plant = lines(td.draw_design(G, weight=weight))[0]
        assert len(np.unique(plant.get_color(), axis=0)) == colours


@pytest.mark.parametrize("pos", [None, "pos"])
@pytest.mark.parametrize("attributes", [{}, {"pos": None}])
def test_one_node_without_pos_leaves_the_others_in_place(attributes, pos):
    G = nx.cycle_graph(5)
    nx.set_node_attributes(G, {node: (node, node % 2) for node in range(4)}, "pos")
    G.nodes[4].update(attributes)
    points = np.asarray(td.draw_design(G, pos).collections[1].get_offsets())
    assert points[:4].tolist() == [[0, 0], [1, 1], [2, 0], [3, 1]]
    assert points[4] == approx([1.5, 0.5], abs=0.1)


def test_labels_in_a_subfigure():
    ax = plt.figure().subfigures(1, 2)[1].subfigures(2)[0].subplots()
    td.draw_design(td.design_network(nx.path_graph(5), k=1, edge_weight=1), ax=ax, labels=True)
    assert [text.get_text() for text in ax.texts] == ["0", "4"]


def read_legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def read_colours(ax):
    (dots,) = (each for each in ax.collections if each.get_array() is not None)
    return dots.get_array().tolist()


def test_nodes_are_coloured_by_a_dict_an_attribute_or_their_variance():
    G = nx.path_graph(4)
    nx.set_node_attributes(G, {0: -1, 1: 0.5, 3: 2}, "opinion")
    ax = td.draw_design(G, node_color="opinion")
    assert read_colours(ax) == [-1, 0.5, 2] and "no value: 1" in read_legend(ax)
    assert read_colours(td.draw_design(G, node_color={3: 7, 2: 5})) == [5, 7]
    design = td.design_network(G, k=1, edge_weight=2, leaders=[0])
    expected = list(td.node_variances(design.graph, leaders=[0]).values())
    assert read_colours(td.draw_design(design, node_color="variance")) == approx(expected)
    ax = td.draw_design(design.graph, node_color="variance", leaders=[0])
    assert read_colours(ax) == approx(expected)


@pytest.mark.parametrize(
    "node_color, error, words",
    [
        ("opnion", ValueError, "opnion"),
        ({0: "red"}, ValueError, "needs numbers"),
        ([1, 2, 3], TypeError, "dict of numbers"),
    ],
)
def test_bad_node_colours(node_color, error, words):
    with pytest.raises(error, match=words):
        td.draw_design(nx.path_graph(3), node_color=node_color)


def test_an_upgrade_and_a_ring_have_their_own_keys():
    G = nx.path_graph(4)
    H = G.copy()
    H.add_edge(0, 1, weight=3, added_weight=2)
    H.add_edge(0, 3, weight=1, added_weight=1)
    pos = {0: (0, 0), 1: (0.001, 0), 2: (1, 0), 3: (1, 1)}
    for ax in td.draw_design(H, pos), td.draw_design(H, pos, before=G):
        keys = ["existing", "added: 1, weight 1", "upgraded: 1, weight 2", "around a short edge"]
        assert read_legend(ax) == keys
        assert (lines(ax)[1].get_color() != lines(ax)[2].get_color()).any()


def test_labels_in_a_crowd_do_not_overprint():
    from matplotlib.text import Text

    G = nx.random_geometric_graph(60, 0.2, seed=1)
    ax = td.draw_design(G, labels={node: f"station {node}" for node in G})
    ax.figure.canvas.draw()
    boxes = [Text.get_window_extent(x) for x in ax.texts if x.get_text().startswith("station")]
    assert len(boxes) > 40
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_critical_edges_show_their_ranks():
    G = nx.lollipop_graph(4, 3)
    pos, rows = nx.circular_layout(G), td.critical_edges(G, 3)
    badges = td.draw_design(G, pos, highlight=rows).artists
    assert [badge.offsetbox.get_text() for badge in badges] == ["1", "2", "3"]
    for badge, (u, v, _) in zip(badges, rows, strict=True):
        assert badge.xy == approx((pos[u] + pos[v]) / 2)


def test_nodes_are_not_all_drawn_as_leaders():
    G = nx.path_graph(5)
    assert read_legend(td.draw_design(G, leaders=td.pinned(G, 1))) == ["existing"]
    assert "leaders: 2" in read_legend(td.draw_design(G, leaders=td.pinned([0, 4], 1)))


def test_a_curve_of_cost_begins_at_todays_value():
    G = nx.path_graph(6)
    (ax,) = td.plot_tradeoff(td.tradeoff(G, budgets=[2, 4], cost=lambda u, v: 2, edge_weight=1))
    (today,) = (line for line in ax.lines if line.get_label() == "today")
    assert today.get_xydata()[0] == approx([0, td.coherence(G)])
