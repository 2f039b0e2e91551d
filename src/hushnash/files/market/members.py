"""The players that a server admits: those of the market file, and a folder of certificates."""

import os
import threading
import time
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hushnash.errors import InputError
from hushnash.files.market.key_file import read_certificate, require_name
from hushnash.files.market.served import Served
from hushnash.service.link import Party
from hushnash.wording import counted

MOST_MEMBERS = 100_000
# A new or removed file shows at once in its folder's time. A rewritten one is noticed within these
# seconds, and as many again for each 2,000 files.
_RESCAN = 2.0


_Stamp = tuple[int, ...]


class _Entry(NamedTuple):
    """`marks` are what no two players may share. They are slow to get from a certificate."""

    party: Party
    marks: list[tuple[str, Any]]

    @classmethod
    def of(cls, party: Party) -> _Entry:
        key: Any = party.certificate.public_key()
        subject = party.certificate.subject.public_bytes()
        return cls(
            party, [("name", party.name), ("key", key.public_numbers()), ("subject", subject)]
        )


class Members:
    """Each NAME.crt in the folder admits a player. A faulty file is passed over, with a warning."""

    def __init__(self, served: Served, folder: Path | None, notify: Callable[[str], None]) -> None:
        if folder is not None and not folder.is_dir():
            raise InputError("is not a folder. --members names one with a NAME.crt each.", folder)
        self._folder, self._notify = folder, notify
        self._listed = {player.digest: player for player in served.players()}
        known = map(_Entry.of, (*served.committee, *self._listed.values()))
        self._owners = {mark: each.party.name for each in known for mark in each.marks}
        self._admit(self._listed)
        self._files: dict[str, tuple[_Stamp, _Entry | str]] = {}
        self._faults: set[str] = set()
        self._lock, self._stamp, self._scanned = threading.Lock(), list[_Stamp](), 0.0
        self._unread: list[Path] = []  # they are watched too, since a copy may be under way

    def _admit(self, players: dict[str, Party]) -> None:
        self._parties, self._names = players, {key: each.name for key, each in players.items()}

    def parties(self) -> Mapping[str, Party]:
        """By their certificates' digests. It is the same object until somebody joins or leaves."""
        self._refresh()
        return self._parties

    def names(self) -> Mapping[str, str]:
        self._refresh()
        return self._names

    def _refresh(self) -> None:
        if self._folder is None:
            return
        with self._lock, suppress(OSError):  # a folder that is being replaced expels nobody
            stamp = [_stamp(path) for path in (self._folder, *self._unread)]
            stale = time.monotonic() - self._scanned > _RESCAN * (1 + len(self._files) / 2_000)
            if stale or stamp != self._stamp:
                self._scan(self._folder)
                self._stamp, self._scanned = stamp, time.monotonic()

    def _scan(self, folder: Path) -> None:
        files = {}
        for entry in list(os.scandir(folder)):
            if entry.name.endswith(".crt") and not entry.name.startswith("."):
                stamp, known = _stamp(entry), self._files.get(entry.name)
                files[entry.name] = known if known and known[0] == stamp else (stamp, _read(entry))
        if files == self._files:
            return
        self._files, owners = files, dict(self._owners)
        self._unread = [folder / file for file in files if isinstance(files[file][1], str)]
        players, faults = dict(self._listed), set()
        # The oldest first, so that a newcomer's file cannot put a member out.
        for file, (_, found) in sorted(files.items(), key=lambda item: (item[1][0], item[0])):
            if isinstance(found, str):
                cause = found
            elif found.party.digest in self._listed:
                continue
            elif taken := [mark for mark in found.marks if mark in owners]:
                cause = f"{owners[taken[0]]!r} has the same {taken[0][0]}. Give each its own."
            elif len(players) >= MOST_MEMBERS:
                cause = f"a server admits {MOST_MEMBERS:,} players at most."
            else:
                owners |= dict.fromkeys(found.marks, found.party.name)
                players[found.party.digest] = found.party
                continue
            faults.add(f"Warning: {folder / file} admits nobody: {cause}")
        for fault in sorted(faults - self._faults):
            self._notify(fault)
        self._faults = faults
        if {key: each.name for key, each in players.items()} != self._names:
            self._admit(players)
            self._notify(f"Admitting {counted(len(players), 'player')}.")


def _stamp(path: os.PathLike[str]) -> _Stamp:
    """It changes when the file does."""
    try:
        facts = os.stat(path)
    except OSError:
        return ()
    return facts.st_ctime_ns, facts.st_mtime_ns, facts.st_size


def _read(entry: os.DirEntry[str]) -> _Entry | str:
    """The player, or why there is none."""
    if not entry.is_file():
        return "it is not a file."
    try:
        require_name(name := unicodedata.normalize("NFC", entry.name.removesuffix(".crt")))
        return _Entry.of(Party(name, read_certificate(entry.path)))
    except InputError as error:
        return error.cause
