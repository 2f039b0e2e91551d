"""`hushnash keygen`."""

import tomllib

import pytest
from cli.drafted import fingerprint
from cli.in_process import hushnash
from cryptography.hazmat.primitives.serialization import load_pem_private_key


def test_it_prints_the_entry_and_the_fingerprint_and_never_replaces_a_key(tmp_path):
    done, certificate = hushnash("keygen", "north", "--out", tmp_path), tmp_path / "north.crt"
    entry = {"name": "north", "certificate": certificate.read_text()}
    assert tomllib.loads(done.out) == {"players": [entry]} and fingerprint(certificate) in done.err
    assert hushnash("keygen", "north", "--out", tmp_path).status == 2
    assert certificate.read_text() == entry["certificate"]


def test_a_passphrase_encrypts_the_key_and_none_is_made_without_one(tmp_path, monkeypatch):
    words = "keygen", "north", "--out", tmp_path, "--passphrase"
    done = hushnash(*words)
    assert done.status == 2 and "HUSHNASH_PASSPHRASE" in done.err and not [*tmp_path.iterdir()]
    monkeypatch.setenv("HUSHNASH_PASSPHRASE", "grüne Wiese")
    done = hushnash(*words)
    assert done.status == 0 and "Wiese" not in done.out + done.err
    pem = (tmp_path / "north.key").read_bytes()
    assert load_pem_private_key(pem, "grüne Wiese".encode()).key_size == 256
    with pytest.raises(TypeError, match="encrypted"):
        load_pem_private_key(pem, None)
