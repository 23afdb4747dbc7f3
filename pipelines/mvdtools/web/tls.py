"""The user's certificate, or one that is made once and kept."""

import datetime
import ipaddress
import os
import ssl
import tempfile
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ..errors import Failure
from ..messages import say

LIFETIME = datetime.timedelta(days=3650)


def kept_file() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state) / "mvd" / "certificate.pem"


def name_of(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def make_certificate(path: Path, host: str) -> None:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.oid.NameOID.COMMON_NAME, "mvd")])
    # A viewer's clock may be behind.
    start = datetime.datetime.now(datetime.timezone.utc) - datetime.timedelta(days=1)
    names = map(name_of, dict.fromkeys([host, "localhost", "127.0.0.1"]))
    certificate = (
        x509.CertificateBuilder().subject_name(subject).issuer_name(subject)
        .public_key(key.public_key()).serial_number(x509.random_serial_number())
        .not_valid_before(start).not_valid_after(start + LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .sign(key, hashes.SHA256()))
    pem = serialization.Encoding.PEM
    path.parent.mkdir(parents=True, exist_ok=True)
    # Such a file is for its owner alone.
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(certificate.public_bytes(pem) + key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    os.replace(file.name, path)


def context_for(certificate: Path | None, key: Path | None, host: str) -> ssl.SSLContext:
    if key and not certificate:
        raise Failure("--tls-key needs --tls-cert")
    path = certificate or kept_file()
    if not certificate and not path.exists():
        make_certificate(path, host)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(path, key, password=lambda: "")
    except OSError as error:
        cause = ("it must be PEM, with its own key in it or in --tls-key, and no passphrase"
                 if isinstance(error, ssl.SSLError) else error.strerror)
        names = " and ".join(f"'{each}'" for each in (path, key) if each)
        raise Failure(f"cannot use the certificate in {names}: {cause}") from None
    if not certificate:
        digest = x509.load_pem_x509_certificate(path.read_bytes()).fingerprint(hashes.SHA256())
        say("The certificate is self-signed, so each browser asks once whether to go on. Its "
            f"SHA-256 is\n{digest.hex()}")
    return context
