"""`serve`, `submit` and `fetch` over TLS on loopback, with real shares."""

import json
import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest
from cli.in_process import hushnash
from cli.test_light_node import light
from peer.hostile import Proxy
from service.street import CARS, DAY, FIRST, FIRST_TEXT, HEADER, Street, eventually, tariff

import hushnash as hn
from hushnash.api import submit
from hushnash.api.served import Caller
from hushnash.files.market.key_file import write_identity
from hushnash.peer.address import Address
from hushnash.service import listener, member
from hushnash.service import messages as m
from hushnash.service.errands import Deposit

LISTED = list(CARS)[:3]


@pytest.fixture
def street(tmp_path, monkeypatch):
    monkeypatch.setattr(member, "_PAUSE", 0.05)
    monkeypatch.setattr(submit, "_AGAIN", 0.01)
    with Street(tmp_path) as street:
        yield street


def admit(street, name, servers=("north", "south")):
    for server in servers:
        shutil.copy(street.crt(name), street.folder / server / "members")


def on_disk(folder):
    """Read by another process, since closing a file here would drop SQLite's locks on it."""
    return subprocess.run(["cat", *folder.iterdir()], capture_output=True, check=True).stdout


def test_two_nights_with_a_new_tariff_and_a_new_member_on_the_second(street):
    street.serve()
    before = street.market.read_bytes()
    assert not any(hn.submit(*street.own(name))["replaced"] for name in LISTED)
    street.table("ash").write_text(f"{HEADER}ash,20,11,18:00,10:00,0.01\n")
    assert hushnash("submit", *street.words("ash"), "--json").json["replaced"]
    assert "does not admit" in hushnash("submit", *street.words("elm")).err
    early = hushnash("fetch", *street.words("ash"), "--json")
    assert early.status == 3 and "still to come" in early.json["error"]
    assert street.status()["servers"]["south"]["deposits"] == 3
    store = street.members[1].office.store
    shares = [store.share(FIRST, player)[64:128] for player in store.holdings(FIRST)]
    state = street.folder / "south" / "state"
    assert all(share in on_disk(state) for share in shares)

    street.close()
    assert not any(share in on_disk(state) for share in shares)
    first = street.equilibrium(LISTED)
    for name, action in zip(LISTED, first.actions, strict=True):
        result = hn.fetch(*street.own(name))
        assert result.converged and result.present == 3 and result.game.names == (name,)
        assert result.actions[0] == pytest.approx(action, abs=1e-3)

    for server in ("north", "south"):
        (street.folder / server / "tariff.csv").write_text(tariff(2))
    admit(street, "elm")
    for name in CARS:
        hn.submit(*street.own(name))
    street.close(FIRST + DAY)
    second, out = street.equilibrium(CARS, cheap=2), street.folder / "result"
    found = hushnash("fetch", *street.words("elm"), "--json", "--out", out).json
    assert found["actions"] == {"elm": pytest.approx(second.actions[3], abs=1e-3)}
    assert found["inputs"]["intercept"] == [0.3, 0.3, 0.1, 0.3, 0.3, 0.3]
    assert found["run"]["closing"] == "2127-03-16T17:00:00Z"
    public = json.loads((street.folder / "north/out/2127-03-16T170000Z/result.json").read_text())
    assert public["total"] == pytest.approx(second.total, abs=1e-3) and not public["actions"]
    page = hn.fetch(*street.own("elm")).to_html()
    assert "4 players took part" in page and "Who talks to whom" not in page
    assert hn.fetch(*street.own("ash"), closing=FIRST_TEXT).total == pytest.approx(
        first.total, abs=1e-3
    )
    assert street.market.read_bytes() == before

    street.table("ash").write_text(f"{HEADER}ash,5,11,18:00,10:00,0.01\n")
    changed = hushnash("fetch", *street.words("ash"))
    assert changed.status == 2 and "has changed since it was handed in" in changed.err


def test_a_deposit_of_noise_is_left_out_and_named(street, monkeypatch):
    street.serve()
    admit(street, "elm")
    for name in LISTED:
        hn.submit(*street.own(name))
    honest = submit.deposit_of

    def noise(*arguments):
        deposit = honest(*arguments)
        return Deposit(deposit.label, [bytes(32), deposit.shares[1]])

    monkeypatch.setattr(submit, "deposit_of", noise)
    hn.submit(*street.own("elm"))
    street.close()
    assert hn.fetch(*street.own("ash")).total == pytest.approx(
        street.equilibrium(LISTED).total, abs=1e-3
    )
    left_out = hushnash("fetch", *street.words("elm"), "--json")
    assert left_out.status == 1 and "left out 'elm'" in left_out.json["reason"]
    assert "Warning: the deposits of 'elm' failed the check." in street.log


def test_members_join_and_leave_and_a_faulty_file_admits_nobody(street):
    street.serve()
    folder = street.folder / "north" / "members"
    write_identity("ash", street.folder / "other", 1)
    shutil.copy(street.folder / "other" / "ash.crt", folder)
    (folder / "broken.crt").write_text("not yet whole")
    admit(street, "elm")
    assert hn.submit(*street.own("elm"))
    assert sum("admits nobody" in line for line in street.log) == 2
    shutil.copy(street.key("elm"), street.key("oak"))
    shutil.copy(street.crt("elm"), street.crt("oak"))
    street.table("oak").write_text(f"{HEADER}oak,{CARS['elm']}\n")
    with pytest.raises(hn.InputError, match="knows this key as 'elm'"):
        hn.submit(*street.own("oak"))
    write_identity("broken", street.folder / "other", 1)
    (folder / "broken.crt").write_bytes((street.folder / "other" / "broken.crt").read_bytes())
    assert "broken" in street.members[0].office.players().values()
    (folder / "elm.crt").unlink()
    with pytest.raises(hn.PeerError, match="no longer admits"):
        hn.submit(*street.own("elm"))
    for name in LISTED[:2]:
        hn.submit(*street.own(name))
    street.close()
    refused = hushnash("fetch", *street.words("ash"))
    assert refused.status == 3 and "2 deposits, below the quorum of 3" in refused.err


def test_sizes_and_connections_past_the_limits_are_refused_and_others_go_on(street, monkeypatch):
    monkeypatch.setattr(listener, "MOST_CONNECTIONS", 12)
    monkeypatch.setattr(listener, "_GRACE", 0.2)
    street.serve()
    caller = Caller.of(street.market, "birch", street.key("birch"), None, None)
    north = caller.market.committee[0]
    with ExitStack() as stack:

        def link():
            return stack.enter_context(closing(caller.dialler().dial(north, 30)))

        def ask(link, request, body=b""):
            link.send(request, body)
            return link.receive(m.Account, 10_000)

        with pytest.raises(hn.PeerError, match="sent more than"):
            ask(link(), m.Put(closing=FIRST, version="0" * 40, held=None), bytes(33))
        with pytest.raises(hn.PeerError, match="for members of the committee"):
            ask(link(), m.Join(market=caller.market.digest))
        for _ in range(listener.MOST_OF_ONE - 1):
            ask(link(), m.Look())
        with pytest.raises(hn.PeerError, match="may have 4 connections"):
            ask(link(), m.Look())
        for number in range(20):
            stranger = stack.enter_context(socket.create_connection(("127.0.0.1", street.ports[0])))
            stranger.sendall(b"GET / HTTP/1.1\r\n\r\n" * (number % 5 == 0))
        began = time.monotonic()
        assert hn.submit(*street.own("ash"))
        assert time.monotonic() - began < listener.HANDSHAKE  # so it did not wait for them to lapse


def test_a_household_on_the_light_install_submits_and_fetches_and_a_proxy_is_used(street):
    street.serve()
    for name in LISTED[1:]:
        hn.submit(*street.own(name))
    assert light("submit", *street.words("ash")).returncode == 0
    street.close()
    done = light("fetch", *street.words("ash"), "--json", "--out", street.folder / "result")
    assert done.returncode == 0 and not json.loads(done.stdout)["warnings"], done.stderr
    with Proxy(Address("127.0.0.1", street.ports[0]), "me:secret") as proxy:
        for password, works in (("secret", True), ("wrong", False)):
            url = f"http://me:{password}@{proxy.address}"
            told = hn.status(*street.own("ash")[:3], proxy=url)["servers"]["north"]
            assert "last" in told if works else "valid user and password" in told["error"]


def test_status_says_who_does_not_answer_and_check_finds_other_terms(street):
    street.serve()
    assert hushnash("check", *street.words("ash")).status == 0
    assert hushnash("status", *street.words("ash")[:5]).status == 0
    street.market.write_text(street.market.read_text().replace("at_most = 4", "at_most = 5"))
    assert "other terms" in hushnash("check", *street.words("ash")).err
    assert "other terms" in hushnash("submit", *street.words("ash")).err
    street.members[2].stop()
    eventually(lambda: not street.status()["well"])
    told = hushnash("status", *street.words("ash")[:5])
    assert told.status == 3 and "dealer: It is not connected." in told.out


def test_a_bad_table_is_refused_on_its_own_host_before_anything_is_dialled(street):
    street.table("ash").write_text(f"{HEADER}ash,24,11,18:00,10:00,1e12\n")
    done = hushnash("submit", *street.words("ash"))
    assert done.status == 2 and "ash.csv, line 2" in done.err and "price_scale" in done.err
    away = hushnash("submit", *street.words("birch"))
    assert away.status == 3 and "not acknowledged. Cannot reach 'north'" in away.err
    assert hushnash("fetch", *street.words("birch"), "--closing", "2127-03-15T19:00").status == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 3", "format = 2", "needs `format = 3`"),
        ("quorum = 3", "quorum = 2", "at least 3"),
        ("units = 1\n", "", "must fix units"),
        ('every = "1d"', 'every = "daily"', "such as 1d"),
        ('first = "2127', 'first = "soon 2127', "first is"),
        ('address = "127', '# "127', "no address"),
    ],
)
def test_a_market_file_that_cannot_be_served_is_refused_with_its_line(street, old, new, cause):
    street.market.write_text(street.market.read_text().replace(old, new))
    done = hushnash("submit", *street.words("ash"))
    assert done.status == 2 and cause in done.err and "market.toml, line" in done.err


def test_play_and_split_point_to_the_service(street):
    assert "is for `hushnash serve`" in hushnash("play", *street.words("ash")).err
    words = (
        "split",
        street.folder / "game.toml",
        "--out",
        street.folder / "trial",
        "--first",
        FIRST_TEXT,
    )
    assert "needs the vault protocol" in hushnash(*words).err
    lines = hushnash(*words, "--protocol", "vault", "--every", "1h").out.splitlines()
    assert [line.split()[1] for line in lines] == ["serve"] * 3 + ["submit"] * 4 + ["fetch"] * 4


def test_a_state_folder_serves_one_member_one_process_and_one_schema(street):
    def serve(name, state):
        words = street.folder / name / "market.toml", "--as", name, "--key", street.key(name)
        done = hushnash("serve", *words, "--state", street.folder / state / "state")
        assert done.status == 2
        return done.err

    with street._member("north"):
        assert "in use" in serve("north", "north")
    assert "is the state of 'north'" in serve("south", "north")
    with closing(sqlite3.connect(street.folder / "north/state/state.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    assert "Upgrade hushnash" in serve("north", "north")
    (street.folder / "north/state/state.sqlite").write_bytes(np.arange(999).tobytes())
    assert "cannot be used as --state" in serve("north", "north")
