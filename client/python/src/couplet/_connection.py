"""The channel to the servers: its balancing, credentials and calls."""

import json
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import grpc

from ._address import Address
from ._errors import InvalidArgumentError
from ._protocol import SERVICE

File: TypeAlias = str | os.PathLike[str]

_SERVICE_CONFIG = {
    "loadBalancingConfig": [{"round_robin": {}}],
    "methodConfig": [
        {
            "name": [{"service": SERVICE}],
            "retryPolicy": {
                "maxAttempts": 4,
                "initialBackoff": "0.05s",
                "maxBackoff": "1s",
                "backoffMultiplier": 2,
                "retryableStatusCodes": ["UNAVAILABLE"],
            },
        }
    ],
}


@dataclass(frozen=True)
class Tls:
    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    server_name: str | None = None

    def credentials(self) -> grpc.ChannelCredentials:
        if (self.cert_file is None) != (self.key_file is None):
            raise InvalidArgumentError("give both tls_cert_file and tls_key_file, or neither")
        return grpc.ssl_channel_credentials(
            _read_pem(self.ca_file), _read_pem(self.key_file), _read_pem(self.cert_file)
        )


def _read_pem(file: File | None) -> bytes | None:
    if file is None:
        return None
    contents = Path(file).read_bytes()
    if b"-----BEGIN " not in contents:
        raise InvalidArgumentError(f"{os.fspath(file)!r} is not a PEM file")
    return contents


def _authorization(token: str | None) -> tuple[tuple[str, str], ...]:
    if token is None:
        return ()
    # gRPC's own complaint would print the secret.
    if not re.fullmatch(r"[!-~]+", token.strip()):
        raise InvalidArgumentError("token must be one word of printable ASCII")
    return (("authorization", f"Bearer {token.strip()}"),)


def _open_channel(address: Address, tls: Tls | None) -> grpc.Channel:
    options: list[tuple[str, Any]] = [
        ("grpc.service_config", json.dumps(_SERVICE_CONFIG)),
        ("grpc.service_config_disable_resolution", 1),
        ("grpc.max_receive_message_length", -1),
        # Pings find a server that vanished without closing its connection.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
        # The defaults, up to two minutes, would miss a replica that has come back.
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.max_reconnect_backoff_ms", 2000),
        ("grpc.dns_min_time_between_resolutions_ms", 1000),
        # Otherwise a new client inherits an old one's failed connections.
        ("grpc.use_local_subchannel_pool", 1),
    ]
    if address.is_loopback():
        options.append(("grpc.enable_http_proxy", 0))
    if tls is None:
        return grpc.insecure_channel(address.target(), options)
    options.append(("grpc.ssl_target_name_override", tls.server_name or address.endpoints[0][0]))
    return grpc.secure_channel(address.target(), tls.credentials(), options)


class Connection:
    """Calls take and give serialised messages."""

    def __init__(
        self,
        address: Address,
        tls: Tls | None,
        token: str | None,
        timeout: float | None,
        retry_seconds: float,
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InvalidArgumentError(f"timeout is {timeout!r}; it must be positive, or None")
        if not retry_seconds >= 0:
            raise InvalidArgumentError(f"retry_seconds is {retry_seconds!r}; it must be at least 0")
        self.address = address
        self.timeout = timeout
        self.retry_seconds = retry_seconds
        self.metadata = _authorization(token)
        self.reached = False
        self._channel = _open_channel(address, tls)
        self._stubs: dict[str, Any] = {}
        self.closed = False

    @cached_property
    def replicas(self) -> int:
        return self.address.count_replicas()

    def stub(self, rpc: str, kind: str = "unary_unary") -> Any:
        if self.closed:
            raise InvalidArgumentError("this client is closed")
        if rpc not in self._stubs:
            self._stubs[rpc] = getattr(self._channel, kind)(f"/{SERVICE}/{rpc}")
        return self._stubs[rpc]

    def close(self) -> None:
        self.closed = True
        self._channel.close()
