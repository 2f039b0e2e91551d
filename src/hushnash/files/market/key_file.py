"""A node's key and certificate as files."""

import os
import sys
from pathlib import Path

from cryptography import x509

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, refuse_existing, write_bytes
from hushnash.files.market.file_names import file_names
from hushnash.files.text import MIB, decode, note, read_bytes, read_text
from hushnash.peer import identity
from hushnash.peer.identity import Key

PRIVATE = 0o600
# A passphrase is never an argument, since other users of a host can read those.
PASSPHRASE, PASSPHRASE_FILE = "HUSHNASH_PASSPHRASE", "HUSHNASH_PASSPHRASE_FILE"
_LONGEST_PASSPHRASE = 1023  # bytes: OpenSSL's limit
_DER = b"\x30\x82"  # how a certificate begins in binary form


def write_key(path: PathLike, key: Key, passphrase: str | None = None) -> None:
    """For its owner's eyes only, and never over another file."""
    write_bytes(path, identity.key_pem(key, passphrase), mode=PRIVATE, overwrite=False)


def require_name(name: str) -> None:
    if not name or name != name.strip() or not name.isprintable():
        raise InputError(f"{name!r} will not do as a name. Use visible text with no outer spaces.")


def write_identity(
    name: str, folder: PathLike, days: int, locked: bool = False
) -> tuple[Path, Path, x509.Certificate]:
    """Make NAME.key and NAME.crt in `folder`. Returns their paths and the certificate.

    A `locked` key is encrypted under a passphrase from the environment or the terminal.
    """
    require_name(name)
    (stem,) = file_names([name])
    key_path, certificate_path = Path(folder, f"{stem}.key"), Path(folder, f"{stem}.crt")
    refuse_existing([key_path, certificate_path])
    passphrase = _passphrase(key_path, confirm=True) if locked else None
    key, certificate = identity.new_identity(name, days)
    write_key(key_path, key, passphrase)
    write_bytes(certificate_path, identity.certificate_pem(certificate), overwrite=False)
    return key_path, certificate_path, certificate


def read_key(path: PathLike, passphrase: str | None = None) -> Key:
    """The private key in a PEM file.

    If it needs a passphrase and none is given, that comes from the environment or the terminal.
    """
    text = read_text(path, MIB)
    if passphrase is None and identity.is_locked(text):
        passphrase = _passphrase(path)
    try:
        key = identity.parse_key(text, passphrase)
    except InputError as error:
        raise InputError(error.cause, path) from None
    if os.name == "posix" and os.stat(path).st_mode & 0o077:
        note(path, "other users of this host may read this key. Use chmod 600.")
    return key


def _passphrase(key: PathLike, confirm: bool = False) -> str:
    if os.environ.get(PASSPHRASE):
        found = os.environ[PASSPHRASE]
    elif os.environ.get(PASSPHRASE_FILE):
        found = read_text(os.environ[PASSPHRASE_FILE], MIB).partition("\n")[0].removesuffix("\r")
    elif sys.stdin is not None and sys.stdin.isatty():
        found = _ask("Passphrase of the key: ")
        if confirm and found != _ask("The same again: "):
            raise InputError("The two passphrases differ. No key was made.")
    else:
        raise InputError(
            "the key needs a passphrase, and there is no terminal to ask at. Set "
            f"{PASSPHRASE_FILE} to a file that holds it, or {PASSPHRASE} to the passphrase itself.",
            key,
        )
    if not 0 < len(found.encode(errors="surrogateescape")) <= _LONGEST_PASSPHRASE:
        raise InputError(f"A passphrase must have from 1 to {_LONGEST_PASSPHRASE:,} bytes.")
    return found


def _ask(prompt: str) -> str:
    from getpass import getpass

    try:
        return getpass(prompt)
    except EOFError:
        return ""


def read_certificate(path: PathLike) -> x509.Certificate:
    """The node's certificate in a PEM file."""
    data = read_bytes(path, MIB)
    if data.startswith(_DER):
        raise InputError(
            "this is in binary (DER) form. Give the .crt file from `hushnash keygen`, or convert "
            "it with `openssl x509 -inform der`.",
            path,
        )
    text = decode(data, path)
    try:
        return identity.parse_certificate(text)
    except InputError as error:
        raise InputError(error.cause, path) from None
