"""`hushnash keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hushnash.cli.console import say, show


def keygen(
    name: Annotated[str, Argument(metavar="NAME", help="Your name in the market.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where to write NAME.key and NAME.crt.")],
    days: Annotated[
        int, Option(metavar="N", min=1, max=36_500, help="How long the certificate holds.")
    ] = 730,
    passphrase: Annotated[
        bool,
        Option(
            "--passphrase",
            help="Encrypt the key. The passphrase comes from HUSHNASH_PASSPHRASE, from the file "
            "that HUSHNASH_PASSPHRASE_FILE names, or from the terminal.",
        ),
    ] = False,
) -> None:
    """Make your key and certificate, and print your entry for the market file."""
    from hushnash.files.market.key_file import write_identity
    from hushnash.files.market.market_file import node_entry
    from hushnash.peer.identity import fingerprint

    key_path, certificate_path, certificate = write_identity(name, out, days, passphrase)
    for line in node_entry(name, certificate).splitlines():
        show(line)
    say(f"Wrote {key_path}, which nobody else may see, and {certificate_path}, which is public.")
    say(f"It holds until {certificate.not_valid_after_utc:%Y-%m-%d}.")
    say(f"Its SHA-256 fingerprint is {fingerprint(certificate)}.")
