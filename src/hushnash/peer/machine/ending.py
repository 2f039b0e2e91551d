"""What a node tells its user when an attempt is over."""

from hushnash.errors import PeerError, listing
from hushnash.peer.failure import MISHAPS, Cause, Failure
from hushnash.peer.machine.greeting import Greeter
from hushnash.peer.machine.link import Theirs

_MOST_DETAILS = 3  # culprits of which an error says more
_REMEDIES = {
    Cause.ABSENT: "Check that it runs and can be reached, or wait longer with --join.",
    Cause.SILENT: "Check that it runs and can be reached, or raise the timeout.",
    Cause.OVERRAN: "Raise the timeout.",
    Cause.OTHER_MARKET: "All must use the same one.",
    Cause.OTHER_VERSION: (
        "The version is the market file's format. All must use the same file, and a hushnash "
        "that reads it."
    ),
    Cause.DISAGREED: (
        "The node named may be the victim: announcements come from the root, and any node that "
        "passes them on can change them. Do not play again until you know which one did."
    ),
    Cause.MISSED: "Start earlier, or ask the hubs for a longer --join.",
    Cause.OTHER_PLAYERS: "Exact sums with and without a player would give that player away.",
    Cause.SPENT: "Another run would cost each player a further epsilon.",
}


def conclude(greeter: Greeter, has_result: bool) -> BaseException | None:
    """The error, if any. An action that was worked out is kept, unless someone may have cheated."""
    links = greeter.links
    attempt, failure = links.seat.attempt, links.failure
    attempt.failure, attempt.confirmed = failure, failure is None
    if links.own_error is not None:
        return links.own_error
    if failure is None:
        unsure = {n for n in links if links[n].theirs is not Theirs.FINISHED} - links.lost.keys()
        if unsure:
            attempt.warnings.append(
                f"All finished, but {listing(links.names[n] for n in sorted(unsure))} did not "
                "answer the last message, and may hold the result as unconfirmed."
            )
    elif has_result and failure.cause in MISHAPS and not attempt.unchecked:
        attempt.warnings.append(
            f"The result is unconfirmed: at the very end, {links.describe(failure)} Others may "
            "have no result, so ask them before you act on it."
        )
    else:
        return PeerError(_explain(greeter, failure))
    return None


def _explain(greeter: Greeter, failure: Failure) -> str:
    links, seat, still = greeter.links, greeter.seat, greeter.agenda.longest_still
    sentences = [links.describe(failure)]
    for culprit in failure.culprits[:_MOST_DETAILS]:
        news, dialler = links.news.get(culprit, failure), greeter.diallers.get(culprit)
        if news != failure:
            sentences.append(f"The last news from it: {links.describe(news)}")
        elif dialler is not None and dialler.trouble:
            route = "" if seat.proxy is None else f" through the proxy {seat.proxy.address}"
            sentences.append(
                f"Dialling {seat.roster.addresses[culprit]}{route}: {dialler.trouble}."
            )
    if failure.cause is Cause.SILENT and still > seat.timeout / 2:
        sentences.append(f"But this process itself stood still for {still:.0f} s.")
    if failure.cause is Cause.ABSENT and seat.roster.optional(seat.node):
        sentences.append("If the hubs have been and gone, this node missed the run.")
    if failure.cause is Cause.BELOW_QUORUM:
        sentences.append(f"The quorum is {seat.roster.quorum:,}.")
    if failure.cause in (Cause.BELOW_QUORUM, Cause.OTHER_PLAYERS) and seat.attempt.absent:
        sentences.append(f"Absent: {listing(seat.attempt.absent, 12)}.")
    sentences += [_REMEDIES.get(failure.cause, ""), *seat.attempt.warnings, "There is no result."]
    return " ".join(filter(None, sentences))
