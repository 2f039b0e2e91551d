"""A user's algorithm beside the bare NumPy loop that its author would otherwise write."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

import hushnash as hn

STEP, INTERCEPT, REPEATS = 0.05, 10.0, 5


class Tracking(hn.Algorithm):
    def start(self, me):
        me.z = np.zeros_like(me.x)

    def send(self, me, k):
        return me.x + me.z

    def update(self, me, inbox, k):
        estimate = me.n * (me.x + me.z)
        me.z = inbox.mix() - me.x
        me.x = me.project(me.x - STEP * me.gradient(me.x, estimate))


def bare(quadratic: np.ndarray, linear: np.ndarray, network: hn.Network, rounds: int) -> np.ndarray:
    size, slope = len(linear), 1 / len(linear)
    linked = sparse.csr_array((np.ones(len(network.arcs)), tuple(network.arcs.T)))
    laplacian = sparse.diags_array(network.degrees * 1.0) - linked
    mixing = sparse.csr_array(sparse.eye_array(size) - laplacian / (network.degrees.max() + 1))
    x, z = np.full(size, INTERCEPT / 2), np.zeros(size)
    for _ in range(rounds):
        sent = x + z
        z = mixing @ sent - x
        gradient = 2 * quadratic * x + linear - INTERCEPT + slope * (size * sent + x)
        x = np.minimum(np.maximum(x - STEP * gradient, 0.0), 20.0)
    return x


def run(size: int = 1_000, rounds: int = 5_000) -> Iterator[dict[str, str]]:
    """Whole runs, the quickest of five in CPU time. The library's includes its record and check."""
    quadratic, linear = np.random.default_rng(0).uniform(0.1, 1, (2, size))
    game = hn.Cournot(
        intercept=INTERCEPT, slope=1 / size, quadratic=quadratic, linear=linear, upper=20
    )
    network = hn.Network.random_regular(size)
    ways: dict[str, Callable[[], np.ndarray]] = {
        "library": lambda: hn.solve(game, network, Tracking(rounds=rounds)).actions,
        "loop": lambda: bare(quadratic, linear, network, rounds),
    }
    seconds, actions = {name: float("inf") for name in ways}, {}
    for name, way in [*ways.items()] * REPEATS:
        began = time.process_time()
        actions[name] = way()
        seconds[name] = min(seconds[name], time.process_time() - began)
    yield {
        "players": f"{size:,}",
        "Algorithm, microseconds a round": f"{1e6 * seconds['library'] / rounds:.1f}",
        "NumPy loop": f"{1e6 * seconds['loop'] / rounds:.1f}",
        "ratio": f"{seconds['library'] / seconds['loop']:.2f}",
        "largest difference": f"{np.abs(actions['library'] - actions['loop']).max():.0e}",
    }
