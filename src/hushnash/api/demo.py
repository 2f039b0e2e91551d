"""A street, and the paper's market: each under several protocols, with a rival who attacks."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hushnash.games.charging.example import CARS, TRANSFORMER, street
from hushnash.games.cournot.paper import ten_firms, ten_firms_equilibrium
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.case import Case as AuditCase
from hushnash.privacy.examine import Examination, attack
from hushnash.protocols.algorithms.balanced import Balanced
from hushnash.protocols.algorithms.plain import Plain
from hushnash.protocols.masked.protocol import Masked
from hushnash.protocols.protocol import Protocol
from hushnash.protocols.sealed.protocol import Sealed
from hushnash.protocols.vault.protocol import Vault
from hushnash.report.audit.verdict import gain
from hushnash.simulator.run import simulate
from hushnash.studies.plan import Case
from hushnash.studies.summary import Summary
from hushnash.studies.work import record_of

Table = tuple[list[str], list[list[str]]]

PAPER: dict[str, Any] = {"rounds": 10_000, "delta": 0.1, "step_scale": 1.0, "start": 1.0}
BOUNDS = (10, 20, 30, 50)
SEEDS = 3
RIVAL = "1"  # the root of the tree, which is the best place to attack from
_NOT_ATTACKED = "not attacked"
HUBS = ("server-a", "server-b", "dealer")  # under masked, the first is the root
STREET = (
    f"{CARS} cars share {TRANSFORMER:g} kW. One household and one server compare",
    "notes, to learn the other cars' windows: when each arrives and leaves.",
)
MARKET = f"Firm {RIVAL} attacks nine rivals, and under masked and sealed it breaks the rules."


def _network() -> Network:
    return Network.ring(10, reach=2)


def run_demo(whole: bool) -> list[Summary]:
    """All that the figure needs or, to be quick, one noise bound and one seed."""
    game, network, exact = ten_firms(), _network(), ten_firms_equilibrium()

    def summary(label: str, protocol: Protocol, seeds: int = 1) -> Summary:
        runs = (simulate(game, network, protocol, seed, reference=exact) for seed in range(seeds))
        return Summary(Case(label, protocol, {}, ""), [record_of(run) for run in runs])

    if whole:
        noisy = [summary(f"balanced, noise {b}", Balanced(noise=b, **PAPER), SEEDS) for b in BOUNDS]
    else:
        noisy = [summary("balanced", Balanced(noise=BOUNDS[0], **PAPER))]
    return [
        summary("plain", Plain(**PAPER)),
        *noisy,
        summary("masked", Masked()),
        summary("sealed", Sealed()),
    ]


def _attacked(
    game: Game, network: Network, protocol: Protocol, rivals: Sequence[str], probing: bool
) -> Examination:
    network = protocol.prepare(game, network)
    nodes = np.array([network.names.index(name) for name in rivals])
    case = AuditCase(game, network, protocol, nodes, running_total=True, seed=0, probing=probing)
    return attack(case)[0]


def street_table() -> Table:
    """What one household gets from the others' cars, when a hub shows it all that it sees."""
    game = street()
    network = Network.with_hubs(game.size, HUBS)

    def row(protocol: Protocol) -> list[str]:
        found = _attacked(game, network, protocol, (RIVAL, HUBS[0]), probing=False)
        peak = np.sum(found.actions, axis=0).max()  # type: ignore[arg-type]
        return [protocol.name, f"{peak:.2f}", gain(found)]

    header = ["protocol", "peak (kW)", "what they got"]
    return header, [row(Masked()), row(Vault())]


def table(summaries: Sequence[Summary]) -> Table:
    """Each protocol's cost and error, and what an audit finds that the rival gets out of it."""
    firsts = {summary.case.protocol.name: summary for summary in reversed(summaries)}

    def row(summary: Summary) -> list[str]:
        protocol, counts = summary.case.protocol, map(summary.mean, ("rounds", "messages"))
        got = _NOT_ATTACKED
        if summary is firsts[protocol.name]:
            got = gain(_attacked(ten_firms(), _network(), protocol, (RIVAL,), probing=True))
        error = f"{summary.band.mean[-1]:.1e}"
        return [summary.case.label, *(f"{count:,}" for count in counts), error, got]

    header = ["protocol", "rounds", "messages", "error", f"what firm {RIVAL} got"]
    return header, [row(summary) for summary in summaries]


def write_demo(summaries: Sequence[Summary], found: Table, cars: Table, out: Path) -> None:
    """Write report.html, demo.png and demo.pdf."""
    from hushnash.api.study import write_plot
    from hushnash.files.atomic import write_text
    from hushnash.report.network import add_network
    from hushnash.report.outcome import Standing, add_outcome
    from hushnash.report.page import Page
    from hushnash.report.study_page import Plot
    from hushnash.report.study_plots import draw_curves

    caption = (
        'The experiment of Gade, Winnicki and Bose, "On Privatizing Equilibrium Computation in '
        'Aggregate Games over Networks", with masked and sealed added. '
        f"Bands span {SEEDS} seeds."
    )
    plot = Plot("demo", partial(draw_curves, summaries=summaries), caption)
    write_plot(out, plot)
    noisy, sealed = summaries[1], summaries[-1]
    page = Page("hushnash: what a rival gets from each protocol")
    page.verdict(f"Under vault, a household and a server together get {cars[1][-1][-1]}")
    page.heading("A street")
    page.paragraph(" ".join(STREET))
    page.table(*cars, names=len(cars[0]))
    page.heading("A market")
    page.paragraph(
        "Ten firms sell at the price 6 - 0.1 * total. The sealed protocol comes within "
        f"{sealed.band.mean[-1]:.0e} of their equilibrium in {sealed.mean('rounds')} rounds. The "
        f"paper's protocol, balanced, with a noise bound of {BOUNDS[0]}, is "
        f"{noisy.band.mean[-1]:.0e} away after {noisy.mean('rounds'):,} rounds."
    )
    page.figure(plot.draw, plot.caption, plot.on_page)
    header, rows = found
    page.table(header[:-1], [row[:-1] for row in rows])
    page.paragraph(MARKET)
    attacked = ([row[0], row[-1]] for row in rows if row[-1] != _NOT_ATTACKED)
    page.table([header[0], header[-1]], list(attacked), names=2)
    exact = ten_firms_equilibrium()[:, None]
    add_outcome(page, Standing(ten_firms(), exact, exact.sum(axis=0), True))
    page.heading("Network")
    add_network(page, _network())
    page.note("The graph and the draw of the costs are reconstructions of the paper's.")
    write_text(out / "report.html", page.html())
