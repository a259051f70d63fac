"""Throw-away certificates, made by the openssl program."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import grpc

_NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]


def _openssl(*arguments, stdin=None):
    command = ["openssl", *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout


@dataclass
class Identity:
    """Paths of PEM files."""

    cert: Path
    key: Path


class Authority:
    """A certificate authority in `folder`. `cert` is the path of its root certificate."""

    def __init__(self, folder, name="ca"):
        self.folder = Path(folder)
        self.cert = self.folder / f"{name}.crt"
        self.key = self.folder / f"{name}.key"
        files = ["-keyout", self.key, "-out", self.cert]
        _openssl("req", "-x509", *_NEW_KEY, "-subj", f"/CN={name}", "-days", 30, *files)

    def issue(self, name, days=7, hosts="DNS:localhost,IP:127.0.0.1"):
        """An identity for a server or a client. With `days=-1` it has already expired."""
        identity = Identity(self.folder / f"{name}.crt", self.folder / f"{name}.key")
        subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={hosts}"]
        request = _openssl("req", *_NEW_KEY, *subject, "-keyout", identity.key)
        signer = ["-CA", self.cert, "-CAkey", self.key, "-copy_extensions", "copy"]
        _openssl("x509", "-req", *signer, "-days", days, "-out", identity.cert, stdin=request)
        return identity

    def credentials(self, client=None):
        """Channel credentials that trust this authority, and present `client` if it is given."""
        pair = (client.key.read_bytes(), client.cert.read_bytes()) if client else ()
        return grpc.ssl_channel_credentials(self.cert.read_bytes(), *pair)
