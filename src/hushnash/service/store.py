"""A member's state, in SQLite. Each method that writes is one transaction, on disk when it returns.

A player is known by its certificate's SHA-256. What is deleted is overwritten, in the log too.
"""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from hushnash.errors import HushnashError, InputError
from hushnash.service.messages import MOST_VERSIONS, Phase

SCHEMA = 1  # in `PRAGMA user_version`
_TABLES = (
    "member (name TEXT NOT NULL, role INTEGER NOT NULL, market TEXT NOT NULL, closed INTEGER)",
    """deposits (closing INTEGER, player TEXT, version TEXT, share BLOB NOT NULL,
        PRIMARY KEY (closing, player, version))""",
    """closings (closing INTEGER PRIMARY KEY, phase TEXT NOT NULL, market TEXT, inputs TEXT,
        attempts INTEGER, attempt TEXT, present INTEGER, outcome TEXT, ended INTEGER,
        share BLOB)""",
    "solutions (closing INTEGER PRIMARY KEY, solution BLOB NOT NULL)",
    """receipts (closing INTEGER, player TEXT, version TEXT, receipt BLOB,
        PRIMARY KEY (closing, player))""",
)
_INDEXES = (
    "deposits_of ON deposits (player, closing)",
    "receipts_of ON receipts (player, closing)",
)
_MOST_CLOSINGS = 32  # that a player is reminded of


class StoreError(HushnashError):
    """The disk is full or failing. The transaction has changed nothing."""


@dataclass(frozen=True)
class Record:
    """One closing. `attempt` names the clearing that gave `share`, the server's of the result."""

    closing: int
    phase: Phase = Phase.OPEN
    market: str = ""
    inputs: str = ""
    attempts: int = 0
    attempt: str = ""
    present: int = 0
    outcome: str = ""
    ended: int | None = None
    share: bytes = b""


class Store:
    """Safe to share between threads. Hold `lock` to make one step of a check and a write."""

    def __init__(self, db: sqlite3.Connection, name: str, role: int, market: str, now: float):
        """`db` must leave transactions to its caller, with isolation_level=None."""
        self._db, self.market, self.lock = db, market, threading.RLock()
        for setting in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = ON"):
            self._rows(f"PRAGMA {setting}")
        if not self._one("SELECT count(*) FROM sqlite_master"):
            with self._writing():
                for each in (*(f"TABLE {t}" for t in _TABLES), *(f"INDEX {i}" for i in _INDEXES)):
                    db.execute(f"CREATE {each}")
                db.execute("INSERT INTO member VALUES (?, ?, ?, ?)", (name, role, market, int(now)))
                db.execute(f"PRAGMA user_version = {SCHEMA}")
        self._require_own(name, role)

    def _require_own(self, name: str, role: int) -> None:
        if (schema := self._one("PRAGMA user_version")) != SCHEMA:
            remedy = "Upgrade hushnash." if schema > SCHEMA else "Choose another --state."
            raise InputError(f"has schema {schema}, and this hushnash reads {SCHEMA}. {remedy}")
        ((owner, place, market),) = self._rows("SELECT name, role, market FROM member")
        if (owner, place) != (name, role):
            raise InputError(
                f"is the state of {owner!r} as member {place + 1} of the committee. Give each "
                "member a --state of its own."
            )
        if market != self.market:
            if self.unfinished():
                raise InputError(
                    "holds deposits that were made on other terms than the market file now has. "
                    "Serve the old file until they have been cleared, or use a new --state."
                )
            with self._writing() as db:
                db.execute("UPDATE member SET market = ?", (self.market,))

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self.lock:
            try:
                yield self._db
            except sqlite3.Error as error:
                raise StoreError(f"its state cannot be read or written ({error})") from None

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._using() as db:
            db.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.execute("COMMIT")
            finally:
                if db.in_transaction:
                    db.execute("ROLLBACK")

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._using() as db:
            return db.execute(query, values).fetchall()

    def _one(self, query: str, *values: Any) -> Any:
        return next((row[0] for row in self._rows(query, *values)), None)

    def _empty_log(self) -> None:
        """The write-ahead log still holds what was deleted. A failure waits for the next time."""
        with suppress(StoreError):
            self._rows("PRAGMA wal_checkpoint(TRUNCATE)")

    @property
    def closed(self) -> int:
        """No deposit is taken for a closing up to this time, whatever the clock says later."""
        return self._one("SELECT closed FROM member")

    def close(self, closing: int) -> None:
        with self._writing() as db:
            db.execute("UPDATE member SET closed = max(closed, ?)", (closing,))

    def versions(self, closing: int, player: str) -> list[str]:
        query = "SELECT version FROM deposits WHERE closing = ? AND player = ? ORDER BY version"
        return [version for (version,) in self._rows(query, closing, player)]

    def put(self, closing: int, player: str, version: str, share: bytes, held: str) -> None:
        """Keep `held`, which the other server has too, and the newest of those after it."""
        with self._writing() as db:
            versions = self.versions(closing, player)
            later = [each for each in versions if each > held][2 - MOST_VERSIONS :]
            db.executemany(
                "DELETE FROM deposits WHERE closing = ? AND player = ? AND version = ?",
                [(closing, player, each) for each in versions if each not in (held, *later)],
            )
            db.execute(
                "REPLACE INTO deposits VALUES (?, ?, ?, ?)", (closing, player, version, share)
            )

    def settle(self, closing: int, player: str, version: str) -> None:
        with self._writing() as db:
            query = "DELETE FROM deposits WHERE closing = ? AND player = ? AND version < ?"
            db.execute(query, (closing, player, version))

    def count(self, closing: int) -> int:
        return self._one("SELECT count(DISTINCT player) FROM deposits WHERE closing = ?", closing)

    def holdings(self, closing: int) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        query = "SELECT player, version FROM deposits WHERE closing = ?"
        for player, version in self._rows(query, closing):
            found.setdefault(player, []).append(version)
        return found

    def share(self, closing: int, player: str) -> bytes:
        """Of the one version that is left once the servers have agreed."""
        query = "SELECT share FROM deposits WHERE closing = ? AND player = ?"
        return self._one(query, closing, player)

    def closings_of(self, player: str) -> list[int]:
        query = """SELECT closing FROM deposits WHERE player = ?1
            UNION SELECT closing FROM receipts WHERE player = ?1 ORDER BY 1 DESC LIMIT ?2"""
        return [closing for (closing,) in self._rows(query, player, _MOST_CLOSINGS)]

    def unfinished(self) -> int:
        """The oldest closing that has deposits or has been begun, or 0."""
        begun = self._one("SELECT min(closing) FROM closings WHERE ended IS NULL")
        return min(filter(None, [begun, self._one("SELECT min(closing) FROM deposits")]), default=0)

    def record(self, closing: int) -> Record:
        for row in self._rows("SELECT * FROM closings WHERE closing = ?", closing):
            return Record(row[0], Phase(row[1]), *row[2:])
        return Record(closing, market=self.market)

    def last_ended(self) -> Record | None:
        closing = self._one("SELECT max(closing) FROM closings WHERE ended IS NOT NULL")
        return closing and self.record(closing)

    def _change(self, closing: int, **changes: Any) -> None:
        marks = ", ".join("?" * len(fields(Record)))
        changed = replace(self.record(closing), **changes)
        self._db.execute(f"REPLACE INTO closings VALUES ({marks})", astuple(changed))

    def _note_players(self, closing: int) -> None:
        """So that each who handed anything in can be told what became of it."""
        query = "SELECT closing, player, NULL, NULL FROM deposits WHERE closing = ?"
        self._db.execute(f"INSERT OR IGNORE INTO receipts {query}", (closing,))

    def agree(self, closing: int, roll: Mapping[str, str], inputs: str) -> None:
        """Keep only the version that `roll` has for each player, and no earlier solution."""
        with self._writing() as db:
            self._note_players(closing)
            rows = [(closing, player, roll.get(player)) for player in self.holdings(closing)]
            where = "WHERE closing = ?1 AND player = ?2 AND version IS NOT ?3"
            db.executemany(f"DELETE FROM deposits {where}", rows)
            db.executemany(f"UPDATE receipts SET version = ?3 {where}", rows)
            db.execute("DELETE FROM solutions WHERE closing = ?", (closing,))
            self._change(closing, phase=Phase.AGREED, inputs=inputs, attempt="", share=b"")

    def count_attempt(self, closing: int) -> None:
        with self._writing():
            self._change(closing, attempts=self.record(closing).attempts + 1)

    def solved(self, closing: int, attempt: str, share: bytes, solution: bytes) -> None:
        with self._writing() as db:
            db.execute("REPLACE INTO solutions VALUES (?, ?)", (closing, solution))
            self._change(closing, phase=Phase.SOLVED, attempt=attempt, share=share)

    def begin_opening(self, closing: int) -> None:
        """The deposits have served. Without them the closing cannot be solved again."""
        with self._writing() as db:
            db.execute("DELETE FROM deposits WHERE closing = ?", (closing,))
            self._change(closing, phase=Phase.OPENING)

    def solution(self, closing: int) -> bytes:
        return self._one("SELECT solution FROM solutions WHERE closing = ?", closing)

    def roll(self, closing: int) -> list[str]:
        """The players whose deposits count, in the order of the clearing."""
        query = "SELECT player FROM receipts WHERE closing = ? AND version NOT NULL ORDER BY player"
        return [player for (player,) in self._rows(query, closing)]

    def end(self, closing: int, now: float, receipts: Iterable[bytes] = (), **changes: Any) -> None:
        """With a receipt for each player of the roll, or with none."""
        with self._writing() as db:
            self._note_players(closing)
            for table in ("deposits", "solutions"):
                db.execute(f"DELETE FROM {table} WHERE closing = ?", (closing,))
            pairs = zip(receipts, self.roll(closing), strict=False)
            query = "UPDATE receipts SET receipt = ? WHERE player = ? AND closing = ?"
            db.executemany(query, ((*pair, closing) for pair in pairs))
            self._change(closing, ended=int(now), **changes)
        self._empty_log()

    def receipt(self, closing: int, player: str) -> tuple[str | None, bytes | None] | None:
        """The version that counted and its receipt. None if the player handed nothing in."""
        query = "SELECT version, receipt FROM receipts WHERE closing = ? AND player = ?"
        return next(iter(self._rows(query, closing, player)), None)

    def forget(self, before: float) -> None:
        """Delete the closings that had ended by then."""
        old = self._rows("SELECT closing FROM closings WHERE ended <= ?", before)
        if old:
            with self._writing() as db:
                for table in ("receipts", "closings"):
                    db.executemany(f"DELETE FROM {table} WHERE closing = ?", old)
            self._empty_log()
