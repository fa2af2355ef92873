import multiprocessing
import os
import signal
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import networkx as nx
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg import workers

G = random_plant(0, 700)
solve = partial(td.design_network, G, gamma_ratio=0.7, engine="sparse", certify=True)


@pytest.fixture(scope="module")
def serial():
    return solve()


class Watched(Executor):
    """This executor calls `event` with the number of each task that it submits."""

    def __init__(self, executor, event):
        self.executor, self.event, self.count = executor, event, 0

    def submit(self, *task):
        future, self.count = self.executor.submit(*task), self.count + 1
        self.event(self.count)
        return future


def assert_same(design, serial):
    assert design.certified and design.objective == approx(serial.objective, rel=1e-12)
    assert design.edges == approx(serial.edges)


def test_threads_share_one_factor(monkeypatch, serial):
    made, solver = [], workers.LaplacianSolver
    monkeypatch.setattr(workers, "LaplacianSolver", lambda *a: made.append(a) or solver(*a))
    with ThreadPoolExecutor(3) as pool:
        assert_same(solve(executor=pool), serial)
    assert len(made) == 1


def test_processes(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(solve(executor=pool), serial)
        estimate = partial(td.coherence, G, rtol=0.02, engine="sparse")
        assert estimate(executor=pool) == approx(estimate(), rel=1e-10)
        unstable = nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": -5})])
        with pytest.warns(UserWarning, match="negative weights"):
            assert td.coherence(unstable, engine="sparse", executor=pool) == float("inf")


def test_an_interrupt_cancels_what_has_not_started():
    futures = []

    class Pool(ThreadPoolExecutor):
        def submit(self, function, *task):
            if len(futures) == 10:
                raise KeyboardInterrupt
            futures.append(super().submit(function, *task))
            return futures[-1]

    with Pool(1) as pool, pytest.raises(KeyboardInterrupt):
        td.gamma_max(nx.grid_2d_graph(70, 70), engine="sparse", certify=True, executor=pool)
    assert futures[-1].cancelled()


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # None would still claim port 8787
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
@pytest.mark.filterwarnings("default")  # a killed worker leaves sockets behind
def test_dask_even_when_a_worker_is_killed(client, serial):
    calm = Watched(client.get_executor(), lambda _: None)
    assert_same(solve(executor=calm), serial)
    pids, killed = list(client.run(os.getpid).values()), []
    assert len({*pids, os.getpid()}) == 3

    def kill_midway(count):
        if count == calm.count // 2:
            os.kill(pids[0], getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(count)

    stormy = Watched(client.get_executor(), kill_midway)
    assert_same(solve(executor=stormy), serial)
    assert killed and stormy.count > killed[0]


@pytest.mark.filterwarnings("default")
@pytest.mark.slow
def test_dask_gets_a_large_graph_without_complaint(client, recwarn):
    n = 300_000
    estimate = td.coherence(nx.path_graph(n), rtol=0.05, executor=client.get_executor())
    assert estimate == approx((n * n - 1) / 12, rel=0.05)
    assert not any("large graph" in str(each.message) for each in recwarn)


def test_a_task_whose_result_is_lost_is_sent_again_but_only_once(serial):
    def fail(*_):
        raise ValueError("too many values to unpack")

    class Losing(Watched):
        def submit(self, function, *arguments):
            return super().submit(fail if self.is_lost(self.count) else function, *arguments)

    with ThreadPoolExecutor(1) as pool:
        losing = Losing(pool, lambda _: None)
        losing.is_lost = lambda count: count == 5
        assert_same(solve(executor=losing), serial)
        losing.is_lost = lambda count: True
        with pytest.raises(ValueError, match="too many values"):
            solve(executor=losing)
