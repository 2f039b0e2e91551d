"""A node's key and its self-signed certificate. A node is known by its exact certificate alone."""

from __future__ import annotations

import re
import secrets
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from hushnash.errors import InputError

Key = ec.EllipticCurvePrivateKey

# TLS wants a host name to check. Trusting one certificate is what identifies the other end.
TLS_NAME = "node.hushnash.invalid"
DAYS = 730
_REMEDY = "Make one with `hushnash keygen`."


def new_identity(
    name: str, days: int = DAYS, now: datetime | None = None
) -> tuple[Key, x509.Certificate]:
    """A P-256 key, and a certificate that holds from a day ago, in case a clock is behind."""
    key, now = ec.generate_private_key(ec.SECP256R1()), now or datetime.now(UTC)
    # The label is for people. The random part keeps apart the subjects of similar names.
    label = f"{re.sub('[^A-Za-z0-9-]+', '_', name)[:24]} {secrets.token_hex(6)}"
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, label)])
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(TLS_NAME)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    return key, certificate


def key_pem(key: Key) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def certificate_pem(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.PEM)


def fingerprint(certificate: x509.Certificate) -> str:
    """The certificate's SHA-256, spelt as OpenSSL does."""
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def _tidy(pem: str) -> bytes:
    """Without the indentation and blank lines that editors and mail programs add."""
    return "\n".join(filter(None, map(str.strip, pem.splitlines()))).encode(errors="replace")


def parse_key(pem: str) -> Key:
    """An error never quotes the text."""
    try:
        key = serialization.load_pem_private_key(_tidy(pem), password=None)
    except TypeError:
        raise InputError("the key is protected by a password, which is not supported.") from None
    except (ValueError, UnsupportedAlgorithm):
        what = "a certificate, not a private key" if "CERTIFICATE" in pem else "not a private key"
        raise InputError(f"this is {what}. Give the .key file from `hushnash keygen`.") from None
    if not isinstance(key, Key):
        raise InputError(f"this is not a P-256 key. {_REMEDY}")
    return key


def parse_certificate(pem: str) -> x509.Certificate:
    """One certificate of the kind that `new_identity` makes, which can vouch for no other."""
    if "PRIVATE KEY" in pem:
        raise InputError(
            "this is a private key, which must never be shared. Make a new key, and give its .crt."
        )
    try:
        (certificate,) = x509.load_pem_x509_certificates(_tidy(pem))
        certificate.verify_directly_issued_by(certificate)
        key, extension = certificate.public_key(), certificate.extensions.get_extension_for_class
        fit = (
            isinstance(key, ec.EllipticCurvePublicKey)
            and isinstance(key.curve, ec.SECP256R1)
            and not extension(x509.BasicConstraints).value.ca
            and x509.DNSName(TLS_NAME) in extension(x509.SubjectAlternativeName).value
        )
    except (
        ValueError,
        TypeError,
        InvalidSignature,
        UnsupportedAlgorithm,
        x509.DuplicateExtension,
        x509.ExtensionNotFound,
        x509.InvalidVersion,
        x509.UnsupportedGeneralNameType,
    ):
        fit = False
    if not fit:
        raise InputError(f"this is not one whole, self-signed certificate of a node. {_REMEDY}")
    return certificate


def lapse(certificate: x509.Certificate) -> str:
    """Why the certificate is not valid at present, or else nothing."""
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid until {certificate.not_valid_before_utc:%Y-%m-%d} by this clock"
    return ""
