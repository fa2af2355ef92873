"""These tests check that a small call takes one BLAS thread, and restores the limits afterwards."""

import subprocess
import sys

import networkx as nx
import pytest

import nx_topodesign as td

# Each case has a process of its own, since threadpoolctl remembers which thread set a limit.
SETTING = """
from concurrent.futures import ThreadPoolExecutor
from threading import Event
import networkx as nx, nx_topodesign as td, scipy.linalg
from nx_topodesign._support.threads import one_thread_if_small
from threadpoolctl import threadpool_info, threadpool_limits

def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

def start_call():
    "Starts a call in a new thread, which lives on. The function returned lets the call end."
    inside, leave, pool = Event(), Event(), ThreadPoolExecutor(1)
    def call():
        with one_thread_if_small(2):
            inside.set()
            leave.wait(20)
    future = pool.submit(call)
    pools.append(pool)
    assert inside.wait(20)
    return lambda: (leave.set(), future.result())

pools = []
with ThreadPoolExecutor(1) as setter:
    setter.submit(threadpool_limits, 3, "blas").result()
if threads() != {3}:
    raise SystemExit("no BLAS with one limit for the process")
"""
CASES = {
    "calls that overlap": """
for order in ((0, 1), (1, 0)):
    ends = start_call(), start_call()
    assert threads() == {1}
    for which in order:
        ends[which]()
    assert threads() == {3}
""",
    "a limit after a call": """
start_call()()
with threadpool_limits(1):
    assert threads() == {1}
    td.coherence(nx.path_graph(2))
    assert threads() == {1}
assert threads() == {3}
""",
    "a limit that ends within a call": """
for limit in (1, 2):
    with threadpool_limits(limit):
        end = start_call()
    end()
    assert threads() == {3}
""",
    "a limit within a call": """
end = start_call()
with threadpool_limits(2):
    assert threads() == {2}
end()
assert threads() == {3}
""",
}


@pytest.mark.parametrize("case", CASES)
def test_limits_survive_other_threads(case):
    command = [sys.executable, "-c", SETTING + CASES[case]]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    if done.stderr.startswith("no BLAS"):
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr


def test_a_small_call_takes_one_blas_thread_and_gives_the_others_back():
    from threadpoolctl import threadpool_info, threadpool_limits

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if "openblas" in pool["prefix"]}

    seen = []

    def weight(*_):
        seen.append(threads())
        return 1

    td.coherence(nx.path_graph(2))
    with threadpool_limits(2, "blas"):
        before = threads()
        td.coherence(nx.path_graph(2), weight=weight)
        assert threads() == before and (1 in seen[0] or not before)
