"""A user's program against release 15b21cf. It uses every name in that release's reference.

`run()` gives what it found, which `stored/program.json` holds as the release gave it. It may rely
on nothing that the reference did not promise, and it is never brought up to date.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hushnash as hn

STORED = Path(__file__).with_name("stored")
FIRMS = ["north", "south", "east"]


def plain(value):
    return np.asarray(value).tolist()


def games():
    wishes = np.array([[2.0, 1.0], [-1.0, 3.0], [0.5, 0.2]])
    tax = hn.Limit(name="carbon", at_most=24, usage=[0, 0.5, 1, 0.7], offset=0.25)
    return {
        "plants": hn.Cournot(
            intercept=100,
            slope=1,
            quadratic=0.05,
            linear=[10, 30, 20, 25],
            lower=1,
            upper=[15, 40, 40, 40],
            players=["north", *FIRMS],
            units=["hydro", "gas", "coal", "oil"],
            limits=[tax],
        ),
        "isoelastic": hn.Cournot(
            demand="isoelastic", scale=900, elasticity=1.1, quadratic=0.1, linear=[4, 5, 6]
        ),
        "formula": hn.Formula(
            cost="effort * x - prize * x / total",
            constants={"prize": 60},
            columns={"effort": [1, 1.2, 1.6]},
            lower=0,
            upper=50,
            players=FIRMS,
        ),
        "charging": hn.Charging(
            base_load=[9, 4, 2, 5],
            intercept=0.1,
            slope=0.01,
            slot_hours=2,
            energy=[12, 8, 6],
            max_power=3.7,
            first_slot=[0, 1, 3],
            last_slot=[3, 2, 1],
            wear=0.001,
            limits=[hn.Limit(name="feeder", at_most=4.5)],
        ),
        **{
            name: hn.Custom(
                players=3,
                dimension=2,
                cost=lambda x, total: ((x - wishes) ** 2 + 0.2 * x * total).sum(axis=1),
                marginal_cost=lambda x, total: 2 * (x - wishes) + 0.2 * (total + x),
                actions=actions,
            )
            for name, actions in {
                "ball": hn.Ball(1.0, center=0.1),
                "simplex": hn.Box(0, 2, sum_equals=1),
                "budget": hn.Box(lower=0, upper=2, sum_at_most=1.5),
                "projection": lambda x: np.clip(x, 0, 1),
            }.items()
        },
        "contest": hn.Custom(
            players=3, cost=lambda x, total: x - 9 * x / total, positive_total=True
        ),
    }


def outcome(result):
    assert isinstance(result, hn.Result)
    assert isinstance(result.residual, float) and result.rounds > 0
    assert all(isinstance(line, str) for line in result.warnings)
    assert len(result.history.rounds) == len(result.history.residuals) == len(result.history.totals)
    assert 0 < result.messages <= result.bytes
    return {
        "protocol": result.protocol,
        "converged": result.converged,
        "has a reason": bool(result.reason),
        "names": list(result.game.names),
        "size": result.game.size,
        "nodes": list(result.network.names),
        "actions": plain(result.actions),
        "total": plain(result.total),
        "multipliers": {name: plain(price) for name, price in result.multipliers.items()},
        "unit_outputs": plain(result.unit_outputs),
        "keys": dict.fromkeys(result.to_dict(), True),
    }


def networks():
    made = {
        "numbers": hn.Network(3, [(0, 1), (1, 2), (2, 3)], hubs=["grid"]),
        "names": hn.Network.from_links([("a", "b"), ("b", "h")], players=["a", "b"], hubs=["h"]),
        "default": hn.Network.default(9),
        "ring": hn.Network.ring(6, reach=2),
        "complete": hn.Network.complete(FIRMS),
        "regular": hn.Network.random_regular(8, degree=3, seed=1),
        "small world": hn.Network.small_world(8, degree=4, rewire=0.3, seed=2),
        "hubs": hn.Network.with_hubs(FIRMS, ["left", "right"]),
    }
    return {key: [list(each.names), plain(each.links)] for key, each in made.items()}


def protocols(game, network):
    steps = {"rounds": 60, "delta": 0.2, "step_scale": 0.5, "start": 1.0}
    made = {
        "masked": hn.Masked(rounds=100, tol=1e-10),
        "plain": hn.Plain(tol=1e-5, step_decay=0.6, **steps),
        "balanced": hn.Balanced(noise=0.5, step_decay=0.6, **steps),
        "laplace": hn.Laplace(epsilon=50, **steps),
        "by name": "masked",
    }
    return {key: outcome(hn.solve(game, network, each, seed=3)) for key, each in made.items()}


def views(thing):
    axes = Figure().subplots()
    assert thing.plot(axes, kind="network") is axes
    assert "<html" in thing.to_html().lower()
    return dict.fromkeys(thing.to_frame().columns, True)


def audits():
    game = hn.Cournot(intercept=6, slope=0.1, quadratic=[0.2, 0.3, 0.25, 0.15], linear=1, upper=20)
    ring, found = hn.Network.ring(4), {}
    made = {
        "plain": hn.audit(game, hn.Network.complete(4), hn.Plain(rounds=40), corrupt=["1"], seed=0),
        "masked": hn.audit(
            game,
            ring,
            "masked",
            corrupt=["1"],
            swap=["2", "3"],
            trials=2,
            running_total=True,
            seed=0,
            progress=lambda done: None,
        ),
        "network": hn.audit(game, ring),
    }
    for key, audit in made.items():
        assert isinstance(audit, hn.Audit) and isinstance(audit.verdict, str)
        found[key] = {
            "protocol": audit.protocol,
            "corrupt": list(audit.corrupt),
            "groups": [list(group) for group in audit.groups],
            "exposed": list(audit.exposed),
            "recovered": audit.recovered,
            "witness": audit.witness and dict.fromkeys(audit.witness, True),
            "swap_test": audit.swap_test and dict.fromkeys(audit.swap_test, True),
            "tolerates": audit.tolerance and audit.tolerance["tolerates"],
            "keys": dict.fromkeys(audit.to_dict(), True),
        }
    return found | {"guarantee": made["masked"].guarantee, "frame": views(made["plain"])}


def errors(folder):
    (folder / "game.toml").write_text('players = "players.csv"\n[game]\nkind = "cournot"\nslop = 1')
    market = shutil.copytree(STORED / "markets" / "alone", folder / "market")
    key, told = market / "north" / "player.key", []
    key.chmod(0o600)
    game = hn.Cournot(intercept=8, slope=0.2, quadratic=[0.2], linear=1)
    alone = hn.play(
        market / "market.toml", "north", key, game, timeout=60, listen=None, notify=told.append
    )
    try:
        hn.load(folder / "game.toml")
    except hn.InputError as error:
        assert isinstance(error, ValueError) and isinstance(error, hn.HushnashError)
        fault = [Path(error.file).name, error.line, "slop" in error.cause]
    assert issubclass(hn.PeerError, hn.HushnashError) and told
    return {"fault": fault, "play": [alone.converged, plain(alone.actions), alone.total]}


def run():
    game, network = hn.load(STORED / "games" / "firms" / "game.toml")
    result = hn.solve(game, network=network, protocol=None, seed=0, progress=lambda done: None)
    for kind in ("outcome", "convergence"):
        result.plot(Figure().subplots(), kind=kind)
    with tempfile.TemporaryDirectory() as folder:
        return {
            "games": {name: outcome(hn.solve(each)) for name, each in games().items()},
            "networks": networks(),
            "protocols": protocols(game, network),
            "frame": views(result),
            "audits": audits(),
            "errors": errors(Path(folder)),
        }
