"""Markets set up as their nodes would do it: with keygen and draft, in the current folder."""

import hashlib
import ssl
from pathlib import Path

from cli.in_process import hushnash

from hushnash.files.market.key_file import write_identity

FIRMS = ("north", "south", "east")
COURNOT = '[game]\nkind = "cournot"\nintercept = 100\nslope = 0.5\n'
CHARGING = (
    '[game]\nkind = "charging"\nslot_hours = 12\nbase_load = [20, 30]\n'
    "intercept = 0.1\nslope = 0.01\n"
)
LIMIT = '[[game.limits]]\nname = "line"\nusage = "x"\nat_most = 60\n'


def nodes(names=FIRMS, ports=range(7100, 7200)):
    """A key for each name, and the words that stand for the nodes in `draft`."""
    for name in names:
        if not Path(f"keys/{name}.crt").exists():
            write_identity(name, "keys", days=100)
    return [f"keys/{name}.crt@127.0.0.1:{port}" for name, port in zip(names, ports, strict=False)]


def draft(game, *words):
    Path("game.toml").write_text(game, "utf-8")
    return hushnash("draft", "game.toml", "--out", "market.toml", *words)


def fingerprint(file):
    """Worked out by the standard library."""
    der = ssl.PEM_cert_to_DER_cert(Path(file).read_text())
    return hashlib.sha256(der).digest().hex(":").upper()
