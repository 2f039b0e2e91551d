"""`hushnash demo`."""

from typing import Any

from hushnash.cli.console import show, show_table

ROUNDS = 10_000


def demo() -> None:
    """Solve the paper's ten-firm market with each protocol."""
    import numpy as np

    from hushnash.games.paper import ten_firms, ten_firms_equilibrium
    from hushnash.network.graph import Network
    from hushnash.protocols.consensus import Balanced, Plain
    from hushnash.protocols.masked import Masked
    from hushnash.simulator.run import simulate

    game, network = ten_firms(), Network.ring(10, reach=2)
    exact = ten_firms_equilibrium()
    paper: dict[str, Any] = {"rounds": ROUNDS, "delta": 0.1, "step_scale": 1.0, "start": 1.0}
    rows = []
    for protocol in (Plain(**paper), Balanced(noise=10, **paper), Masked()):
        run = simulate(game, network, protocol, 0, reference=exact)
        error = np.abs(run.outcome.decisions[:, 0] - exact).mean()
        rows.append([protocol.name, f"{run.outcome.rounds:,}", f"{run.messages:,}", f"{error:.1e}"])
    show("Ten firms, price = 6 - 0.1 * total. The error is the mean distance from the equilibrium.")
    show()
    show_table(["protocol", "rounds", "messages", "error"], rows)
