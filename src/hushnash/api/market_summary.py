"""What a market file says, for those who must agree to it."""

from typing import Any

from hushnash.errors import listing
from hushnash.files.market.market_file import Market, unsuited
from hushnash.games.game import Game
from hushnash.peer import identity


def summary_of(market: Market) -> dict[str, Any]:
    """The terms, and each node with the fingerprint of the certificate that the file holds."""
    roster, protocol, network = market.roster, market.protocol, market.roster.network
    nodes = [
        {
            "name": name,
            "role": market.role_of(node),
            "address": address and str(address),
            "fingerprint": identity.fingerprint(certificate),
            "expires": f"{certificate.not_valid_after_utc:%Y-%m-%dT%H:%M:%SZ}",
        }
        for node, (name, address, certificate) in enumerate(
            zip(network.names, roster.addresses, roster.certificates, strict=True)
        )
    ]
    return {
        "format": 1,
        "digest": market.digest,
        "market_format": market.format,
        "protocol": protocol.name,
        "reveals": protocol.reveals,
        "committee": [network.names[node] for node in protocol.committee_of(network)],
        "quorum": roster.quorum,
        "settings": market.settings(),
        "nodes": nodes,
    }


def cautions_of(market: Market, game: Game) -> list[str]:
    """The protocol's weaknesses in this market, as far as public facts show them."""
    protocol, roster = market.protocol, market.roster
    bare = protocol.unsuited(game, roster.network)
    found = protocol.cautions_for_real(game, protocol.prepare(game, roster.network))
    return [unsuited(protocol, game, roster) if line == bare else line for line in found]


def expiry_warnings(market: Market) -> list[str]:
    """About certificates that hold at present, and soon will not."""
    pairs = zip(market.roster.network.names, market.roster.certificates, strict=True)
    ends = {name: each.not_valid_after_utc for name, each in pairs if identity.expires_soon(each)}
    if not ends:
        return []
    names = sorted(ends, key=ends.__getitem__)
    return [
        f"Renew the certificate{'s' * (len(names) > 1)} of {listing(names)}: "
        f"{'the first' if names[1:] else 'it'} expires on {ends[names[0]]:%Y-%m-%d}. Everyone then "
        "needs the new market file."
    ]


def forecast_of(market: Market, game: Game) -> str:
    """The accuracy to expect, where the protocol is not exact."""
    forecast = market.protocol.forecast(game, market.roster.network)
    if forecast and market.roster.operators:
        forecast += " That counts each operator as one player, so the true share is smaller."
    return forecast
