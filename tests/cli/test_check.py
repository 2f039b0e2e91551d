"""`hushnash check`."""

import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cli.drafted import COURNOT, FIRMS, draft, fingerprint, nodes
from cli.in_process import hushnash
from peer.markets import until

import hushnash as hn
from hushnash.api.networked import reserved_ports
from hushnash.files.market.key_file import write_identity, write_key
from hushnash.peer.identity import certificate_pem, new_identity


@pytest.fixture(autouse=True)
def ports(tmp_path, monkeypatch):
    """Three firms' market, in the current folder."""
    monkeypatch.chdir(tmp_path)
    for name in FIRMS:
        Path(f"{name}.csv").write_text(f"player,quadratic,linear\n{name},0.25,10\n")
    with reserved_ports(3) as ports:
        assert draft(COURNOT, *nodes(FIRMS, ports)).status == 0
        yield ports


def check(name, *words, market="market.toml"):
    own = "--key", f"keys/{name}.key", "--private", f"{name}.csv"
    return hushnash("check", market, "--as", name, *own, *words)


def replace_certificate(name, days, made_days_ago=0):
    """In the market file alone. Its key and the .crt go in the folder `new`."""
    key, new = new_identity(name, days, datetime.now(UTC) - timedelta(days=made_days_ago))
    write_key(f"new/{name}.key", key)
    Path(f"new/{name}.crt").write_bytes(certificate_pem(new))
    old, market = Path(f"keys/{name}.crt").read_text(), Path("market.toml")
    market.write_text(market.read_text().replace(old, certificate_pem(new).decode()))


def test_it_shows_the_terms_and_the_fingerprints_that_the_file_really_holds():
    before = check("east", "--json").json
    assert before["can_play"] and before["warnings"] == [] and before["protocol"] == "sealed"
    assert before["key_fits"] and before["own_players"] == 1
    replace_certificate("south", 100)
    done = check("east")
    assert done.status == 0 and "game.slope" in done.out and "east can play" in done.out
    assert fingerprint("keys/north.crt") in done.out and fingerprint("new/south.crt") in done.out
    assert fingerprint("keys/south.crt") not in done.out and before["digest"] not in done.out


def test_the_digest_does_not_depend_on_the_layout_or_on_who_checks():
    text = Path("market.toml").read_text().replace("100.0", "1e2")
    text = text.replace(f"'''\n{Path('keys/east.crt').read_text()}'''", '"keys/east.crt"')
    Path("other.toml").write_bytes(f"# by mail\n{text}".replace("\n", "\r\n").encode("utf-8-sig"))
    other = check("north", "--json", market="other.toml").json
    assert "keys/east.crt" in text and other["digest"] == check("east", "--json").json["digest"]


def test_every_reason_why_a_node_could_not_play_is_given_at_once(ports):
    Path("south.csv").write_text("player,quadratic,linear\nsouth,cheap,10\n")
    replace_certificate("east", 1, made_days_ago=5)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"--listen=127.0.0.1:{taken.getsockname()[1]}"
        done = check("south", "--key=keys/north.key", listen, "--json")
    assert done.status == 2 and not (done.json["can_play"] or done.json["key_fits"])
    causes = "south.csv, line 2", "'east' expired on", "port is in use", "that of 'north'"
    for cause, problem in zip(causes, done.json["problems"], strict=True):
        assert cause in problem and cause in done.err


@pytest.mark.parametrize(
    "days, made_days_ago, status, words",
    [(10, 0, 0, "Renew the certificate of 'east'"), (1, 5, 2, "expired"), (90, -5, 2, "Set this")],
)
def test_a_certificates_dates_are_checked(days, made_days_ago, status, words):
    replace_certificate("east", days, made_days_ago)
    done = check("east", "--key=new/east.key")
    assert done.status == status and words in done.err, done.err


def test_a_locked_key_needs_its_passphrase(monkeypatch, ports):
    monkeypatch.setenv("HUSHNASH_PASSPHRASE", "right")
    write_identity("east", "locked", 100, locked=True)
    draft(COURNOT, *nodes(FIRMS[:2], ports), "locked/east.crt", "--overwrite")
    assert check("east", "--key=locked/east.key").status == 0
    monkeypatch.setenv("HUSHNASH_PASSPHRASE", "guess")
    done = check("east", "--key=locked/east.key")
    assert done.status == 2 and "passphrase is wrong" in done.err


@pytest.mark.parametrize(
    "words, cause",
    [(["--as=nort"], "'north'"), (["--private=south.csv"], "this row is for 'south'")],
)
def test_a_slip_on_the_command_line_is_status_2(words, cause):
    done = check("north", *words, "--json")
    assert done.status == 2 and cause in done.json["error"]


def test_it_dials_the_neighbours_without_disturbing_their_run():
    def play(name):
        return threads.submit(hn.play, "market.toml", name, f"keys/{name}.key", f"{name}.csv")

    done = check("north", "--json")
    assert done.status == 0 and "Could not reach 'south'" in done.err
    assert done.json["dialled"] == dict.fromkeys(["south", "east"], "nothing listens there")
    with ThreadPoolExecutor(3) as threads:
        runs = [play("south"), play("east")]
        until(lambda: check("north", "--json").json["dialled"] == {"south": None, "east": None})

        agreed = Path("market.toml").read_text()
        replace_certificate("east", 100)
        stale = check("north")
        Path("market.toml").write_text(agreed)

        runs.append(play("north"))
    assert stale.status == 2 and "has another certificate" in stale.err
    # Each firm's first-order condition: 100 - 0.5 * 3x - 0.5x = 10 + 0.5x.
    assert [run.result().actions[0] for run in runs] == pytest.approx([36] * 3)
