"""A node's key and its self-signed certificate. A node is known by its exact certificate alone."""

import re
import secrets
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from hushnash.errors import InputError

Key = ec.EllipticCurvePrivateKey

# TLS wants a host name to check. Trusting one certificate is what identifies the other end.
TLS_NAME = "node.hushnash.invalid"
DAYS = 730
RENEW_WITHIN = timedelta(days=30)  # time enough to pass a new market file round
_REMEDY = "Make one with `hushnash keygen`."
_DAMAGE = (
    ValueError,
    TypeError,
    InvalidSignature,
    UnsupportedAlgorithm,
    x509.DuplicateExtension,
    x509.InvalidVersion,
    x509.UnsupportedGeneralNameType,
)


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


def key_pem(key: Key, passphrase: str | None = None) -> bytes:
    """PKCS #8, encrypted if there is a passphrase."""
    lock = (
        serialization.BestAvailableEncryption(_secret(passphrase))
        if passphrase
        else serialization.NoEncryption()
    )
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)


def _secret(passphrase: str) -> bytes:
    return passphrase.encode(errors="surrogateescape")


def certificate_pem(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.PEM)


def certificate_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def fingerprint(certificate: x509.Certificate) -> str:
    """The certificate's SHA-256, spelt as OpenSSL does."""
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def _tidy(pem: str) -> bytes:
    """Without the indentation and blank lines that editors and mail programs add."""
    text = "\n".join(filter(None, map(str.strip, pem.splitlines())))
    # OpenSSL's older form of an encrypted key has headers, which end at a blank line.
    return re.sub("(?m)^DEK-Info:.*", "\\g<0>\n", text).encode(errors="replace")


def is_locked(pem: str) -> bool:
    """Whether this key needs a passphrase."""
    return "BEGIN ENCRYPTED PRIVATE KEY" in pem or "Proc-Type: 4,ENCRYPTED" in pem


def parse_key(pem: str, passphrase: str | None = None) -> Key:
    """A passphrase is ignored if the key has none. An error never quotes either."""
    locked = is_locked(pem)
    if locked and not passphrase:
        raise InputError("the key is protected by a passphrase, and none was given.")
    password = _secret(passphrase) if locked and passphrase else None
    try:
        key = serialization.load_pem_private_key(_tidy(pem), password)
    except ValueError, TypeError, UnsupportedAlgorithm:
        if locked:
            raise InputError("the passphrase is wrong, or the key is damaged.") from None
        what = "a certificate, not a private key" if "CERTIFICATE" in pem else "not a private key"
        raise InputError(f"this is {what}. Give the .key file from `hushnash keygen`.") from None
    if other := _other_kind(key.public_key()):
        raise InputError(f"this is {other}, and a node needs a P-256 key. {_REMEDY}")
    assert isinstance(key, Key)
    return key


def _other_kind(key: object) -> str:
    """What a public key is, unless it is a P-256 key."""
    if isinstance(key, ec.EllipticCurvePublicKey):
        return "" if isinstance(key.curve, ec.SECP256R1) else f"a key on the curve {key.curve.name}"
    if isinstance(key, rsa.RSAPublicKey):
        return "an RSA key"
    return f"a key of the kind {type(key).__name__.removesuffix('PublicKey')}"


def parse_certificate(pem: str) -> x509.Certificate:
    """One certificate of the kind that `new_identity` makes, which can vouch for no other."""
    if "PRIVATE KEY" in pem:
        raise InputError(
            "this is a private key, which must never be shared. Make a new key, and give its .crt."
        )
    try:
        certificate, *others = x509.load_pem_x509_certificates(_tidy(pem))
        faults = _faults(certificate)
    except _DAMAGE:
        raise InputError(
            f"this is not one whole, self-signed certificate of a node. {_REMEDY}"
        ) from None
    if faults:
        raise InputError(f"{'; and '.join(faults)}. {_REMEDY}")
    if others:
        raise InputError(f"this holds {1 + len(others)} certificates. Give the node's own alone.")
    return certificate


def _faults(certificate: x509.Certificate) -> list[str]:
    """Why a whole certificate will not do for a node."""
    faults = []
    if certificate.issuer != certificate.subject:
        faults.append(
            f"it is signed by the authority {certificate.issuer.rfc4514_string()[:80]!r}, but a "
            "market trusts no authority, and needs a self-signed certificate"
        )
    if other := _other_kind(certificate.public_key()):
        faults.append(f"it is for {other}, and a node needs a P-256 key")
    if faults:
        return faults
    certificate.verify_directly_issued_by(certificate)
    extensions = {type(each.value): each.value for each in certificate.extensions}
    if x509.BasicConstraints not in extensions or extensions[x509.BasicConstraints].ca:
        faults.append("it lacks the constraint CA:FALSE, and so could vouch for other certificates")
    if x509.DNSName(TLS_NAME) not in extensions.get(x509.SubjectAlternativeName, ()):
        faults.append(f"it lacks the alternative name DNS:{TLS_NAME}, which TLS checks")
    return faults


def is_early(certificate: x509.Certificate) -> bool:
    """Whether it is not yet valid. That is a clock's fault, which a new certificate won't mend."""
    return datetime.now(UTC) < certificate.not_valid_before_utc


def lapse(certificate: x509.Certificate) -> str:
    """Why the certificate is not valid at present, or else nothing."""
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        start = certificate.not_valid_before_utc
        return (
            f"is not valid until {start:%Y-%m-%d %H:%M} UTC, and this host's clock says "
            f"{now:%Y-%m-%d %H:%M} UTC"
        )
    return ""


def remedy(certificate: x509.Certificate) -> str:
    """What to do about its `lapse`."""
    if is_early(certificate):
        return "Set this clock right. If it is right, the clock of the host that made it was ahead."
    return "Its owner needs a new one from `hushnash keygen`, in everyone's market file."


def expires_soon(certificate: x509.Certificate) -> bool:
    """Whether a certificate that still holds should be renewed."""
    return timedelta(0) <= certificate.not_valid_after_utc - datetime.now(UTC) < RENEW_WITHIN
