"""Keys with a passphrase, and certificates that `keygen` did not make."""

from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

import hushnash as hn
from hushnash.files.market.key_file import read_certificate, read_key, write_identity
from hushnash.peer import identity

NOW = datetime.now(UTC)
WORDS = "sieben Zwerge läuten"


@pytest.fixture
def locked(tmp_path, monkeypatch):
    monkeypatch.delenv("HUSHNASH_PASSPHRASE_FILE", raising=False)
    monkeypatch.setenv("HUSHNASH_PASSPHRASE", WORDS)
    path, _, certificate = write_identity("north", tmp_path, 1, locked=True)
    monkeypatch.delenv("HUSHNASH_PASSPHRASE")
    return path, certificate.public_key()


def test_a_locked_key_opens_only_with_its_passphrase(locked):
    path, public = locked
    with pytest.raises(TypeError, match="encrypted"):
        serialization.load_pem_private_key(path.read_bytes(), None)
    assert read_key(path, WORDS).public_key() == public
    with pytest.raises(hn.InputError, match="passphrase is wrong") as caught:
        read_key(path, "open sesame")
    assert "sesame" not in str(caught.value)
    with pytest.raises(hn.InputError, match=r"no terminal to ask at.*HUSHNASH_PASSPHRASE_FILE"):
        read_key(path)


def test_a_passphrase_may_come_from_a_file_or_the_terminal(locked, tmp_path, monkeypatch):
    path, public = locked
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("getpass.getpass", lambda prompt: WORDS)
    assert read_key(path).public_key() == public
    monkeypatch.setattr("getpass.getpass", lambda prompt: prompt)
    with pytest.raises(hn.InputError, match="differ"):
        write_identity("south", tmp_path, 1, locked=True)
    assert not list(tmp_path.glob("south*"))
    (tmp_path / "words").write_bytes(f"\ufeff{WORDS}\r\n".encode())
    monkeypatch.setenv("HUSHNASH_PASSPHRASE_FILE", str(tmp_path / "words"))
    assert read_key(path).public_key() == public


def test_a_key_that_openssl_locked_in_its_older_form_opens():
    key, _ = identity.new_identity("north")
    form, lock = serialization.PrivateFormat, serialization.BestAvailableEncryption(b"words")
    pem = key.private_bytes(serialization.Encoding.PEM, form.TraditionalOpenSSL, lock).decode()
    assert identity.parse_key(pem, "words").public_key() == key.public_key()


def certificate(key, signer=None, ca=False, host=identity.TLS_NAME):
    def named(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    issuer = named("Company CA" if signer else "north")
    built = x509.CertificateBuilder(issuer, named("north"), key.public_key(), 1)
    built = built.not_valid_before(NOW).not_valid_after(NOW + timedelta(days=1))
    built = built.add_extension(x509.BasicConstraints(ca, None), True)
    built = built.add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), False)
    return identity.certificate_pem(built.sign(signer or key, hashes.SHA256())).decode()


def test_a_certificate_is_refused_for_its_true_reason():
    p256, other = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    long_key = rsa.generate_private_key(65537, 2048)
    identity.parse_certificate(certificate(p256))
    for pem, words in [
        (certificate(long_key), "^it is for an RSA key"),
        (certificate(ec.generate_private_key(ec.SECP384R1())), "^it is for a key on .* secp384r1"),
        (certificate(p256, other), "^it is signed by the authority 'CN=Company CA'"),
        (certificate(long_key, other), "authority.*; and it is for an RSA key"),
        (certificate(p256, ca=True), "could vouch for other certificates"),
        (certificate(p256, host="north.example.org"), "lacks the alternative name"),
        (certificate(p256) + certificate(other), "holds 2 certificates"),
        (certificate(p256)[:-120], "not one whole"),
    ]:
        with pytest.raises(hn.InputError, match=words):
            identity.parse_certificate(pem)
    with pytest.raises(hn.InputError, match="this is an RSA key"):
        identity.parse_key(identity.key_pem(long_key).decode())


def test_a_certificate_in_binary_form_is_called_so(tmp_path):
    _, made = identity.new_identity("north")
    (tmp_path / "north.crt").write_bytes(made.public_bytes(serialization.Encoding.DER))
    with pytest.raises(hn.InputError, match="DER"):
        read_certificate(tmp_path / "north.crt")


def test_a_certificate_that_is_not_yet_valid_points_to_the_clock():
    _, early = identity.new_identity("north", now=NOW + timedelta(days=3))
    assert "this host's clock says" in identity.lapse(early)
    assert "clock" in identity.remedy(early) and "keygen" not in identity.remedy(early)
