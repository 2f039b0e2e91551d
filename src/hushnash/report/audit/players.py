"""The one table of an audit: what was learnt of each honest player, beside the truth."""

from collections import Counter
from collections.abc import Iterator

from hushnash.errors import listing
from hushnash.games.description import Reporter
from hushnash.privacy.attacks.findings import Learned
from hushnash.privacy.examine import Examination
from hushnash.report.audit.verdict import named
from hushnash.wording import counted

HEADER = ["player", "what was learnt", "found", "true"]
_MOST_ALIKE = 10  # players with the same rows; more share them
_NOTHING = "nothing of its own"

Fact = tuple[str, str, str]  # what it is, the coalition's value and the true one


def _figure(value: float, size: float) -> str:
    """To six digits, and without what is only rounding beside a number of this size."""
    return f"{value:.6g}" if abs(value) > 1e-9 * size else "0"


def _coefficients(found: Examination, player: int, costs: dict[str, float], how: str) -> list[Fact]:
    size = max(map(abs, costs.values()), default=0.0)
    return [
        (how.format(name), _figure(value, size), _figure(found.true_value(player, name), 0.0))
        for name, value in costs.items()
    ]


def _own(found: Examination, player: int, about: Learned) -> Iterator[Fact]:
    game, words = found.case.game, Reporter.of(found.case.game)
    yield from _coefficients(found, player, about.coefficients, "{}")
    if about.lacking and about.samples is not None:
        yield f"{counted(len(about.samples), 'point')} on its marginal {words.cost_name}", "", ""
    if about.action is None or found.actions is None:
        return
    what = "its part of the total" if game.weighted else f"its {words.action_name}"
    if game.dimension > 1:
        yield f"{what} in every {words.coordinate_name}", "", ""
    else:
        size = abs(found.actions).max()
        yield what, _figure(about.action[0], size), _figure(found.actions[player, 0], size)


def _facts(found: Examination) -> Iterator[tuple[int, Fact]]:
    findings, names = found.findings, found.case.network.names
    for player in found.deposits_right:
        yield player, ("its whole deposit", "", "")
    for player, about in findings.learned.items():
        yield from ((player, fact) for fact in _own(found, player, about))
    for player in findings.passed_over:
        yield player, ("its own replies", "", "")
    for player, costs in found.unnamed.items():
        facts = _coefficients(found, player, costs, "{}, without its name")
        yield from ((player, fact) for fact in facts)
    for player in found.nearly_guessed:
        facts = _coefficients(found, player, findings.rejected[player], "a guess at {}")
        yield from ((player, fact) for fact in facts)
    for one in findings.differences:
        estimate = f"{one.estimate:#.3g} ± {one.standard_error:.1g}"
        true = f"{found.true_difference(one.player, one.other):#.3g}"
        what = f"how far its quadratic is above that of {names[one.other]!r}"
        yield one.player, (what, estimate, true)
    for other in dict.fromkeys(one.other for one in findings.differences):
        yield other, ("how its quadratic compares with others'", "", "")
    for player in findings.at_bound:
        yield player, ("that it is at a bound of its range", "", "")
    yield from _windows(found)
    for each in findings.deviations:
        what = f"by deviating: {each.attack[0].lower()}{each.attack[1:]}"
        yield from ((player, (what, "", "")) for player in each.victims)
    thin = Counter(player for each in found.thin for player in each.players)
    for player, count in thin.items():
        if player not in findings.learned:
            yield player, (f"its part in {counted(count, 'thin sum')}", "", "")


def _windows(found: Examination) -> Iterator[tuple[int, Fact]]:
    unclaimed, few = Counter(found.findings.windows), len(found.true_windows) <= _MOST_ALIKE
    for player, window in found.true_windows.items():
        if read := found.findings.named_windows.get(player):
            seen, true = ("slots {} to {}".format(*each) for each in (read, window))
            yield player, ("its window", seen, true)
        elif unclaimed[window] and not found.findings.deposits:
            unclaimed[window] -= 1
            slots = "slots {} to {}".format(*window) * few
            yield player, ("its window, without its name", slots, slots)


def player_rows(found: Examination) -> list[list[str]]:
    """A row for each fact. One that holds for many players alike is given once, at the top."""
    case = found.case
    facts: dict[int, list[Fact]] = {player: [] for player in case.taps.honest_players.tolist()}
    for player, fact in _facts(found):
        facts[player].append(fact)
    holders: dict[Fact, list[int]] = {}
    for player, own in facts.items():
        if not own:
            own.append((_NOTHING, "", ""))
        for fact in own:
            holders.setdefault(fact, []).append(player)
    shared = {
        f: players for f, players in holders.items() if len(players) > _MOST_ALIKE and not f[1]
    }
    names = case.network.names
    rows = [[listing((names[p] for p in players), 2), *fact] for fact, players in shared.items()]
    for player, own in facts.items():
        left = [fact for fact in own if fact not in shared]
        rows += [["" if k else names[player], *fact] for k, fact in enumerate(left)]
    return rows


def reasons(found: Examination) -> Iterator[str]:
    """Why no more was learnt."""
    players: dict[str, list[int]] = {}
    for player, about in found.findings.learned.items():
        players.setdefault(about.lacking, []).append(player)
    everyone = len(found.case.taps.honest_players)
    for reason, some in {**players, **found.findings.hidden}.items():
        if reason:
            whom = "the honest players" if len(some) == everyone > 1 else named(found.case, some)
            yield f"Why no more was learnt of {whom}: {reason[0].lower()}{reason[1:]}"
    if found.unnamed:
        yield (
            "The sums fix the costs marked so, but not whose they are: the table matches them by "
            "the true values. A column that tells the players apart, given in --known, names them."
        )
