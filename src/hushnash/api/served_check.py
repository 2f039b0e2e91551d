"""`hushnash check` in a market with a [schedule]: what `submit` would find wrong."""

import time
from typing import Any

from hushnash.api.served import Caller, summary_of
from hushnash.api.submit import Own, status_of
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike


def check_served(
    path: PathLike,
    name: str,
    key: PathLike,
    private: PathLike | None,
    encoding: str | None,
    proxy: str | None,
    timeout: float,
) -> dict[str, Any]:
    """With the keys of `check_market`. A key that does not fit is raised."""
    caller = Caller.of(path, name, key, proxy, None)
    market, problems, warnings = caller.market, [], caller.cautions()
    if private is not None:
        try:
            Own.of(caller, market.section_at(market.schedule.after(time.time())), private, encoding)
        except InputError as error:
            problems.append(str(error))
    elif caller.own.name not in market.names:
        warnings.append("Your private table was not checked. Give it as --private FILE.")
    sound = private is not None and not problems
    servers = status_of(caller, timeout)["servers"]
    if any(told.get("market", market.digest) != market.digest for told in servers.values()):
        problems.append("A server's market file has other terms. Compare your files' digests.")
    dialled = {server: told.get("error") for server, told in servers.items()}
    return summary_of(market) | {
        "name": caller.own.name,
        "neighbours": [server for server in dialled if server != caller.own.name],
        "key_fits": True,
        "own_players": 1 if sound else None,
        "dialled": dialled,
        "can_play": not problems,
        "problems": problems,
        "warnings": [*warnings, *filter(None, dialled.values())],
        **({"error": " ".join(problems), "status": 2} if problems else {}),
    }
