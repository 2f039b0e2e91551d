"""Games and graphs for the audit's tests."""

import networkx as nx
import numpy as np

import hushnash as hn

FIVE = hn.Network(5, np.array([(1, 2), (2, 3), (1, 3), (3, 4), (5, 1), (5, 3), (5, 4)]) - 1)
TEN = hn.Network.ring(10, reach=2)


def costs(players, seed=0):
    generator = np.random.default_rng(seed)
    return generator.uniform(0.1, 0.5, players), generator.uniform(0, 1, players)


def market(players, seed=0, **more):
    quadratic, linear = costs(players, seed)
    return hn.Cournot(intercept=6, slope=0.1, quadratic=quadratic, linear=linear, **more)


def ten_firms(**more):
    """Players 2 and 3 neighbour player 1, and their quadratic costs differ by 0.2."""
    quadratic, linear = costs(10)
    quadratic[1:3] = 0.2, 0.4
    return hn.Cournot(intercept=6, slope=0.1, quadratic=quadratic, linear=linear, **more)


def cars(players, seed=0, **more):
    generator = np.random.default_rng(seed)
    return hn.Charging(
        base_load=[30, 22, 18, 20, 27, 40],
        intercept=0.1,
        slope=0.004,
        energy=generator.uniform(8, 20, players),
        max_power=generator.uniform(7, 11, players),
        wear=generator.uniform(0.002, 0.006, players),
        **more,
    )


def contest(players, seed=0):
    values = np.random.default_rng(seed).uniform(9, 11, players)
    return hn.Formula(cost="x - value * x / total", columns={"value": values})


def cubic(players, dimension=None):
    """A game of Python functions: g_i = weight_i * x**3 + x + 0.1 * total - 4."""
    weight = np.linspace(0.05, 0.15, players).reshape((-1, 1) if dimension else -1)
    return hn.Custom(
        players=players,
        marginal_cost=lambda x, total: weight * x**3 + x + 0.1 * total - 4,
        actions=hn.Box(0, 4),
        dimension=dimension,
    )


def plants(players):
    """Firm 0 has two plants, with marginal costs 0.4 y + 0.2 and 0.8 y + 1."""
    quadratic, linear = costs(players - 1)
    return hn.Cournot(
        intercept=6,
        slope=0.1,
        quadratic=[0.2, 0.4, *quadratic],
        linear=[0.2, 1.0, *linear],
        players=[1, *range(1, players + 1)],
        units=range(players + 1),
    )


KINDS = {
    "cournot": market,
    "plants": plants,
    "charging": cars,
    "contest": contest,
    "custom": cubic,
    "custom vector": lambda players: cubic(players, 2),
}


def random_graph(players, seed, density=0.5):
    """A connected NetworkX graph."""
    generator = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(players, density, seed=seed)
    graph.add_edges_from((node, int(generator.integers(node))) for node in range(1, players))
    return graph


def safe(graph, corrupt, odd_cycle):
    """The theorems' condition, by NetworkX."""
    honest = graph.subgraph(set(graph) - set(corrupt))
    if len(honest) < 2 or not nx.is_connected(honest):
        return False
    return not (odd_cycle and nx.is_bipartite(honest))


def largest_error(audit, game):
    """Of the recovered coefficients, against the game's own columns."""
    columns = game.columns if game.kind == "formula" else vars(game)
    return max(
        (
            abs(value - columns[name][list(game.owner).index(game.names.index(player)), 0])
            for player, found in audit.recovered.items()
            for name, value in found.items()
        ),
        default=0.0,
    )
