"""Who can reach the server: its address, its TLS files and its enrolment token."""

import os
import secrets
import ssl
from dataclasses import dataclass
from pathlib import Path

from experiments.scenario.errors import InputError
from mobility.files.encoding import marked_encoding
from server.web.contract import is_loopback

_SHORTEST_TOKEN = 16
_LONGEST_TOKEN = 1024


@dataclass(frozen=True)
class Access:
    """The flags of `trustmeter serve` that say where it listens and whom it admits."""

    host: str = "127.0.0.1"
    port: int = 8470
    tls_cert: Path | None = None
    tls_key: Path | None = None
    token_file: Path | None = None

    def check(self, driven_clock: bool) -> None:
        """Raise InputError if these flags would expose the server unsafely. Call it before binding or writing."""
        if self.tls_key and not self.tls_cert:
            raise InputError("--tls-key needs its certificate: give --tls-cert too.")
        if is_loopback(self.host):
            return
        if driven_clock:
            raise InputError("--driven-clock lets any caller set the time, so it is for loopback. Leave out --host.")
        if not (self.tls_cert and self.token_file):
            raise InputError(
                f"--host {self.host} is not a loopback address, so it needs TLS and an enrolment token. "
                "Give --tls-cert, --tls-key and --token-file, or leave out --host."
            )

    def check_crypto(self, crypto: str) -> None:
        """Raise InputError if a campaign with modelled crypto would be served beyond loopback."""
        if crypto != "real" and not is_loopback(self.host):
            raise InputError(f"run.crypto: {crypto} envelopes protect nothing, so they are for loopback. Use real.")

    def tls_context(self) -> ssl.SSLContext | None:
        """Load the certificate and its key, or return None for plain HTTP. Raises InputError if they are unusable."""
        if self.tls_cert is None:
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.set_alpn_protocols(["http/1.1"])
        try:
            # The empty password keeps OpenSSL from prompting for one.
            context.load_cert_chain(self.tls_cert, self.tls_key, password="")
        except OSError as error:
            raise InputError(
                f"{self.tls_cert} and {self.tls_key or 'its key'} cannot be used for TLS: {error.strerror}. "
                "Give a PEM certificate and its key, without a password."
            ) from error
        return context

    def token(self) -> str | None:
        """Return the enrolment token, or None if registering needs none. A missing token file is made."""
        if self.token_file is None:
            return None
        if not os.path.lexists(self.token_file):
            try:
                with open(self.token_file, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                    print(secrets.token_urlsafe(32), file=file)
            except OSError as error:
                raise InputError(f"{self.token_file} cannot be written: {error.strerror}. Name another.") from error
        return read_token(self.token_file)

    def exposed_files(self) -> list[Path]:
        """Return the files with secrets that other users of this machine can read."""
        secret = [path for path in (self.tls_key or self.tls_cert, self.token_file) if path]
        return [path for path in secret if os.name == "posix" and path.is_file() and path.stat().st_mode & 0o077]


def read_token(path: Path) -> str:
    """Return the token in a file, however an editor has encoded it. Raises InputError unless it holds just one."""
    try:
        with path.open("rb") as file:
            data = file.read(1 << 16)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name the file with the enrolment token.") from error
    token = data.decode(marked_encoding(data) or "utf-8", "replace").strip("\ufeff\x1a").strip()
    if not (_SHORTEST_TOKEN <= len(token) <= _LONGEST_TOKEN and all("!" <= letter <= "~" for letter in token)):
        raise InputError(
            f"{path} must hold one token of {_SHORTEST_TOKEN} to {_LONGEST_TOKEN} ASCII characters, without spaces. "
            "Given a new file name, `trustmeter serve` makes one."
        )
    return token
