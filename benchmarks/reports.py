"""Measure the size and speed of a report's page: python benchmarks/reports.py [experiment ...]

The page is opened in Chromium, which must be on the PATH, through playwright.
"""

import resource
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import datasets
import networkx as nx
from browser import CHROMIUM_FLAGS
from timing import run_experiments, timed, verdict

import nx_topodesign as td


def open_page(path: Path) -> tuple[float, int, str]:
    """Return the seconds until a page is drawn, its number of changes, and its note on thinning."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_context(offline=True).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        seconds = time.perf_counter() - start
        drawn = page.evaluate("findModel('lines').data.xs.length")
        return seconds, drawn, page.inner_text("#thinning")


def measure(name: str, design: td.Design, megabytes: float, seconds: float | None = None) -> None:
    """Print the figures of a design's page beside their targets. The bound is not proven."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.html")
        writing = timed(partial(td.write_report, design, path, bound=False))[0]
        size, (opening, drawn, thinning) = path.stat().st_size / 1e6, open_page(path)
    assert drawn == len(design.edges)
    print(f"{name}: written in {writing:.1f} s, with all {drawn:,} new edges. {thinning}")
    print(f"  size   {size:5.1f} MB {verdict(size, megabytes)}")
    print(f"  usable {opening:5.1f} s  {verdict(opening, seconds) if seconds else ''}")


def power_grid() -> None:
    design = td.design_network(datasets.power_grid(), k=20, edge_weight=1)
    measure("power grid", design, megabytes=8, seconds=3)


def large_grid() -> None:
    design = td.design_network(nx.grid_2d_graph(250, 400), k=20, edge_weight=1, effort=0)
    measure("grid of 100,000 nodes", design, megabytes=20)


def require_browser() -> None:
    """Exit with the reason, unless Chromium is installed and can start."""
    if shutil.which("chromium") is None:
        sys.exit("Install Chromium, and put it on the PATH.")
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        sys.exit("Chromium reserves a vast address space. Run this script without ulimit -v.")


if __name__ == "__main__":
    require_browser()
    run_experiments(__doc__, [power_grid, large_grid])
