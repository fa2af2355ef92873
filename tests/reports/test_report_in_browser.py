"""Open the page of a report in headless Chromium, from a file and with no network."""

import shutil

import networkx as nx
import pytest
from browser import CHROMIUM_FLAGS
from pytest import approx

import nx_topodesign as td

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
playwright = pytest.importorskip("playwright.sync_api")
pytest.importorskip("bokeh")

AWKWARD = ["</script><img src=x onerror=alert(1)>", "<b>", "=1+1", "$x$", "$$y$$", "{{ 7*7 }}<!--"]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Yield a function that opens a report, and check afterwards that the page kept quiet."""
    context, faults, path = browser.new_context(offline=True), [], tmp_path / "report.html"

    def write_and_open(*arguments, **options):
        td.write_report(arguments[0], path, *arguments[1:], **options)
        page = context.new_page()
        page.on("console", lambda x: x.type in ("error", "warning") and faults.append(x.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda x: x.url == path.as_uri() or faults.append(x.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield write_and_open
    context.close()
    assert not faults


def locate(page, figure, x, y):
    """Return where Bokeh itself has drawn this point of a figure, in the window's pixels."""
    page.locator(f"#{figure}").scroll_into_view_if_needed()
    return page.evaluate(
        """([name, x, y]) => {
            const view = Bokeh.index.find_one(findModel(name));
            const { left, top } = view.el.getBoundingClientRect();
            const { x_scale, y_scale } = view.frame;
            return [left + x_scale.compute(x), top + y_scale.compute(y)];
        }""",
        [figure, x, y],
    )


def read_source(page, name):
    return page.evaluate("name => findModel(name).data", name)


def hover_over_change(page, row):
    lines = read_source(page, "lines")
    middle = len(lines["xs"][row]) // 2
    page.mouse.move(*locate(page, "map", lines["xs"][row][middle], lines["ys"][row][middle]))
    return page.locator("#tip").inner_text()


def read_column(page, title):
    place = page.locator("#changes th").all_text_contents().index(title) + 1
    return page.locator(f"#changes td:nth-child({place})").all_text_contents()


def test_a_curve_can_be_explored(open_report):
    designs = td.tradeoff(nx.florentine_families_graph(), ks=[1, 2, 3], edge_weight=1)
    page = open_report(designs)
    rows = sorted(designs[2].table(), key=lambda row: row["step"])
    assert read_column(page, "From") == [row["u"] for row in rows]

    tip = hover_over_change(page, 0)
    assert tip.startswith(f"{rows[0]['u']} – {rows[0]['v']}")
    assert f"Gain alone: {rows[0]['alone']:.4g}" in tip

    for is_falling in False, True:
        page.click("#changes th:text-is('From')")
        assert read_column(page, "From") == sorted((row["u"] for row in rows), reverse=is_falling)

    page.click(f"#changes td:text-is('{rows[0]['u']}')")
    halo, lines = read_source(page, "chosen"), read_source(page, "lines")
    assert halo["xs"] == lines["xs"][:1]
    centre = page.evaluate("(map.x_range.start + map.x_range.end) / 2")
    assert centre == approx((min(halo["xs"][0]) + max(halo["xs"][0])) / 2)

    today = read_source(page, "nodes")["value"]
    page.check("#after")
    assert sum(today) == approx(designs[2].initial_value, rel=1e-3)
    assert sum(read_source(page, "nodes")["value"]) == approx(designs[2].value, rel=1e-3)

    page.mouse.click(*locate(page, "curve", 1, designs[0].value))
    assert list(zip(read_column(page, "From"), read_column(page, "To"), strict=True)) == list(
        designs[0].edges
    )
    assert "builds 1 new link." in page.inner_text("#plan-summary")
    assert len(read_source(page, "lines")["xs"]) == 1


def test_names_appear_as_typed(open_report):
    G = nx.path_graph(AWKWARD)
    offers = list(zip(AWKWARD[:3], AWKWARD[3:], strict=True))
    pos = dict(zip(AWKWARD, [(0, 0), (0, 1), (0, 2), (2, 0), (2, 1), (2, 2)], strict=True))
    page = open_report(td.design_network(G, offers, k=3, edge_weight=1), pos, title=AWKWARD[0])
    ends = list(zip(read_column(page, "From"), read_column(page, "To"), strict=True))
    assert sorted(ends) == sorted(offers)
    assert page.inner_text("h1") == page.title() == AWKWARD[0]
    assert set(AWKWARD) <= set(read_source(page, "labels")["text"])
    nodes = read_source(page, "nodes")
    for name, x, y in zip(AWKWARD, nodes["x"], nodes["y"], strict=True):
        page.mouse.move(*locate(page, "map", x, y))
        assert page.inner_text("#tip").splitlines()[0] == name
    assert hover_over_change(page, 0).splitlines()[0] == " – ".join(ends[0])
    assert page.locator("img, #tip *, td *").count() == 0


def test_new_upgraded_and_removed_edges_look_different(open_report):
    G = nx.cycle_graph(8)
    H = G.copy()
    H.remove_edge(0, 1)
    H.add_weighted_edges_from([(0, 4, 1), (5, 6, 3)])
    page = open_report(H, before=G)
    assert read_column(page, "Change") == ["removed", "new", "upgraded"]
    lines = read_source(page, "lines")
    assert len(set(lines["colour"])) == 3 and lines["dash"] == ["dashed", "solid", "solid"]
    assert len(read_source(page, "cores")["xs"]) == 1


def test_the_page_fits_a_phone_and_survives_being_hidden(open_report):
    page = open_report(td.design_network(nx.empty_graph(5), edge_weight=1))
    assert set(read_column(page, "Loss if left out")) == {"infinite"}
    for width in 1, 360:
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 50)))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("map.x_range.start < 0.5 && 0.5 < map.x_range.end")


def test_a_plan_that_builds_nothing_says_so(open_report):
    page = open_report(td.design_network(nx.path_graph(4), k=0, edge_weight=1))
    assert page.inner_text("h1") == "Change nothing"
    assert page.inner_text("#table-title") == "There is nothing to list"
