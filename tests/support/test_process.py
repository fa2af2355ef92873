"""These tests check that a call respects its process's threads, streams and memory limits."""

import io
import re
import subprocess
import sys
from types import SimpleNamespace

import networkx as nx
import pytest
from pytest import approx

import nx_topodesign as td


def run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_no_thread_outlives_a_call():
    code = """
import threading
from concurrent.futures import ThreadPoolExecutor
import networkx as nx, nx_topodesign as td

graphs = [nx.path_graph(200) for _ in range(200)]
def ask(G):
    [threading.enumerate() for _ in range(200)]
    return nx.resistance_distance(G, 0, 5, backend="topodesign")
with ThreadPoolExecutor(4) as pool:
    total = sum(pool.map(ask, graphs))
td.grow_network(nx.path_graph(9), progress=True)
print(round(total), threading.active_count())
"""
    assert run(code) == ["1000", "1"]


@pytest.mark.parametrize("progress", [None, False, True])
@pytest.mark.parametrize("stream", [None, SimpleNamespace(write=len, flush=lambda: None)])
def test_a_stderr_that_is_no_file(monkeypatch, stream, progress):
    monkeypatch.setattr(sys, "stderr", stream)
    assert td.grow_network(nx.path_graph(5), k=1, progress=progress).size() == 5
    assert nx.effective_graph_resistance(nx.path_graph(3), backend="topodesign") == approx(4)


def test_nested_bars_share_one_line(monkeypatch):
    from nx_topodesign._support import work

    monkeypatch.setattr(work, "WORTH_A_BAR", 0)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    td.grow_network(nx.path_graph(60), k=3, engine="sparse", progress=True)
    assert "greedy" in stream.getvalue() and not re.search("[\n\x1b]", stream.getvalue())


@pytest.mark.parametrize("weight", [1, -0.01])
@pytest.mark.parametrize("failure", [RuntimeError("SUPERLU_MALLOC fails for buf"), MemoryError()])
def test_lack_of_memory_is_not_read_as_mathematics(monkeypatch, weight, failure):
    from scipy.sparse.linalg._dsolve import _superlu

    def refuse(*_, **__):
        raise failure

    monkeypatch.setattr(_superlu, "gstrf", refuse)
    G = nx.cycle_graph(300)
    G.add_edge(0, 15, weight=weight)
    with pytest.raises(MemoryError, match="not enough memory"):
        td.coherence(G, engine="sparse")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit, used", [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
@pytest.mark.slow
def test_auto_keeps_within_a_ulimit(limit, used):
    code = f"""
import resource, psutil, networkx as nx, numpy as np, nx_topodesign as td
td.grow_network(nx.path_graph(500), k=1, edge_weight=1)
G, ballast = nx.grid_2d_graph(75, 100), np.empty(2**27)
room = psutil.Process().memory_info().{used} + 700_000_000
resource.setrlimit(resource.{limit}, (room, room))
print(td.design_network(G, gamma_ratio=0.99, certify=False).engine)
"""
    assert run(code) == ["sparse"]


@pytest.mark.parametrize(
    "line, folder, limit, used",
    [
        ("0::/slurm/job/step", "slurm/job", "memory.max", "anon"),
        ("4:cpu,memory:/slurm/job/step", "memory/slurm", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_limit_on_a_control_group_above_ours(monkeypatch, tmp_path, line, folder, limit, used):
    from nx_topodesign._support import memory

    (tmp_path / folder / "step").mkdir(parents=True)
    (tmp_path / folder / "step" / limit).write_text("max\n")
    (tmp_path / folder / limit).write_text("9000000\n")
    (tmp_path / folder / "memory.stat").write_text(f"file 5000000\n{used} 2000000\n")
    (tmp_path / "own").write_text(f"7:pids:/elsewhere\n{line}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert (memory.memory_limit(), memory.memory_available()) == (9e6, 7e6)


def test_windows_has_a_limit_too(monkeypatch):
    from nx_topodesign._support import memory

    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        memory.psutil, "virtual_memory", lambda: SimpleNamespace(total=8, available=3)
    )
    assert (memory.memory_limit(), memory.memory_available()) == (8, 3)
