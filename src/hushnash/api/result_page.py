"""The page of a result: the answer first, then the game, and last how the run went."""

from dataclasses import replace

import numpy as np

from hushnash import __version__
from hushnash.api.result_data import ResultData
from hushnash.errors import listing
from hushnash.games.description import Standing
from hushnash.network.graph import Network
from hushnash.protocols.catalog import chosen
from hushnash.protocols.protocol import Protocol
from hushnash.report.beside import Scenarios
from hushnash.report.convergence import add_convergence
from hushnash.report.digits import figure
from hushnash.report.network import add_network
from hushnash.report.outcome import add_comparison, add_outcome
from hushnash.report.page import Page
from hushnash.simulator.run import simulate
from hushnash.wording import counted


def stated_residual(result: ResultData) -> str:
    """A protocol that only compares the residual with its tolerance gives that as a bound."""
    bounded = result._settings is not None and result.residual == result._settings.tol
    return f"within {result.residual:g}" if bounded else f"{result.residual:.1e}"


def remarks(result: ResultData) -> list[str]:
    """What a reader must know to weigh the figures: their noise, and who is behind them."""
    found, privacy = [], result.privacy or {}
    if "epsilon" in privacy and "dp_delta" in privacy:
        budget = f"epsilon {privacy['epsilon']:g} and delta {privacy['dp_delta']:g}"
        causes = {
            "expected_error": " The noise alone puts it off by about {}%.",
            "margin_error": " The limits' margins may have moved it by a further {}%.",
        }
        size = "".join(
            words.format(figure(float(f"{100 * privacy[key]:.2g}")))
            for key, words in causes.items()
            if privacy.get(key)
        )
        found.append(f"The total is noisy, and so is any price: private at {budget}.{size}")
    if result.savings is not None and np.isfinite(result.savings).any():
        who = "This player" if result.game.size == 1 else "No player here"
        most = "about" if result.game.size == 1 else "more than"
        found.append(
            f"{who} could still save {most} {np.nanmax(result.savings):.3g} at that total."
        )
    if result.present is not None:
        absent = f"; absent: {_spelt(result.absent)}" if result.absent else ""
        found.append(f"{counted(result.present, 'player')} took part{absent}.")
    return found


def scenarios(result: ResultData) -> Scenarios | None:
    """The result and the one beside it. A scenario that has no equilibrium is not compared."""
    other = result.scenario
    if other is None or not (result.converged and other.converged):
        return None
    return Scenarios(result._standing, other._standing)


def answer_page(result: ResultData, standing: Standing, pictures: bool) -> Page:
    """The verdict and the outcome."""
    players = counted(result.present or result.network.players, "player")
    page = Page(f"hushnash: a {result.game.kind} game of {players}")
    rounds = f"{counted(result.rounds, 'round')} of {result.protocol}"
    if result._blank:
        page.verdict("No result", f"After {rounds}. {result.reason}", good=False)
        return page
    if not result.converged:
        detail = f"What follows is where {rounds} ended. {result.reason}"
        page.verdict("Not converged", detail, good=False)
    elif result.privacy is not None:
        detail = f"After {rounds}."
        page.verdict("Near an equilibrium", detail, good=True)
    else:
        detail = f"After {rounds}, the equilibrium conditions were checked and hold."
        page.verdict("Converged to an equilibrium", detail, good=True)
    for warning in result.warnings:
        page.warning(warning)
    for remark in remarks(result):
        page.paragraph(remark)
    if (pair := scenarios(result)) is not None:
        pair.add_to(page, pictures)
    elif result.scenario is not None and not result.scenario.converged:
        page.warning(f"The scenario did not converge, and is left out. {result.scenario.reason}")
    add_outcome(page, standing, pictures, "Outcome of the base case" if pair else "Outcome")
    return page


def _add_links(page: Page, result: ResultData, protocol: Protocol) -> None:
    page.heading("Network")
    exposed = protocol.exposed(result.network)
    add_network(page, result.network, exposed=exposed)
    if len(exposed):
        page.note(
            "A player is marked as exposed if it has a single neighbour or rival, or if the "
            "protocol hides nothing."
        )
    page.note("For what a given coalition learns, run hushnash audit.")


def whole_page(result: ResultData, standing: Standing, protocol: Protocol) -> Page:
    compared, failure = standing.whole and result.converged, ""
    if compared:  # only who holds every player's secrets can compare
        standing, failure = _with_yardstick(standing)
    page = answer_page(result, standing, pictures=True)
    if failure:
        page.note(f"The outcome to compare this one with was not found. {failure}")
    elif compared:
        _add_comparison(page, standing, noisy=result.privacy is not None)
    page.heading("Game and protocol")
    page.terms(_terms(result, standing, protocol))
    if "closing" not in (result.run or {}):  # the result of a closing lists no other player
        _add_links(page, result, protocol)
    page.heading("Convergence")
    counts = {"messages": result.messages, "bytes": result.bytes}
    page.facts({"rounds": result.rounds, "residual": stated_residual(result), **counts})
    add_convergence(page, result.history, protocol.residual_is)
    return page


def _with_yardstick(standing: Standing) -> tuple[Standing, str]:
    """The same with its yardstick, if it has one; and why that was not found, if it was not."""
    if (other := standing.reporter.yardstick()) is None:
        return standing, ""
    solved = simulate(other, Network.default(other.size), chosen(None), None).outcome
    if not solved.converged:
        return standing, solved.reason
    multipliers = other.limits.signed(solved.multipliers)
    yardstick = Standing(other, solved.decisions, solved.total, True, multipliers)
    return replace(standing, yardstick=yardstick), ""


def _add_comparison(page: Page, standing: Standing, noisy: bool) -> None:
    """It uses the actions' own total."""
    total = standing.game.contributions(standing.decisions).sum(axis=0)
    with np.errstate(all="ignore"):
        comparison = standing.reporter.compare(replace(standing, total=total), standing.yardstick)
    if comparison is not None:
        add_comparison(page, comparison)
        if noisy:
            page.note("The differences include the effect of this run's noise on the actions.")


def _terms(result: ResultData, standing: Standing, protocol: Protocol) -> dict[str, str]:
    game = result.game
    terms = {"input": game.source} if game.source else {}
    terms |= standing.description.rules
    regard = "ignore" if game.price_taking else "allow for"
    terms.setdefault("players", f"{regard} their own effect on the total")
    terms["protocol"] = f"{protocol.name}, which reveals {protocol.reveals}"
    if result.privacy:
        terms["privacy"] = ", ".join(f"{k} {_spelt(value)}" for k, value in result.privacy.items())
    for key, value in (result.run or {}).items():
        terms[f"run {key}".replace("_", " ")] = _spelt(value)
    return terms | {"version": f"hushnash {__version__}"}


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return listing([each["error"] if isinstance(each, dict) else each for each in value])
    return figure(value) if isinstance(value, int | float) else str(value)
