"""The directory through which the node processes of one swarm agree on a scenario and a clock, and find each other.

    swarm.json        the scenario, and the directory's format version
    speed.json        emulated seconds per real second
    start.json        the Unix time at which the emulated clock started
    addresses/N       the port on loopback at which phone N listens
    nodes/N.sqlite    the store of phone N
    keys/N/M.json     the secret keys of phone N as member M, only if its behaviour shares them with its accomplices

The three JSON files are written once, by whichever process comes first. They and the addresses appear whole or not at
all, so no process needs a lock to read them.
"""

import os
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

from experiments.live.store import NodeStore
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from p2p.identity import Identity

FORMAT_VERSION = 1

T = TypeVar("T")


class _Versioned(Struct):
    """The part of swarm.json that every format has."""

    format_version: int


class _SwarmFile(_Versioned):
    scenario: str


class SharedDirectory:
    """One process's access to the directory. Methods raise InputError if it is damaged or cannot be written.

    The stores of a `scratch` directory need only survive a killed process, and not a power cut.
    """

    def __init__(self, folder: Path, scratch: bool = False) -> None:
        self.folder = folder
        self._scratch = scratch

    def claim(self, scenario: Scenario) -> None:
        """Set the directory up for this scenario. Raises InputError if it belongs to another."""
        path = self.folder / "swarm.json"
        wanted = to_toml(scenario)
        with self._as_input_error():
            for name in ("addresses", "nodes"):
                (self.folder / name).mkdir(0o700, parents=True, exist_ok=True)
        self._write_once(path, _SwarmFile(FORMAT_VERSION, wanted))
        if (version := self._read(path, _Versioned).format_version) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version}, and this TrustMeter reads {FORMAT_VERSION}. Upgrade TrustMeter."
            )
        stored = self._read(path, _SwarmFile).scenario
        if stored != wanted and _with_new_settings(stored) != wanted:
            raise InputError(
                f"{self.folder} holds the nodes of another scenario. Give the same file and flags, or another --dir."
            )

    def agree_on_speed(self, wanted: float | None) -> float:
        """Return the speed that the first process asked for, or 1. Raises InputError if `wanted` is another."""
        path = self.folder / "speed.json"
        self._write_once(path, wanted or 1.0)
        speed = self._read(path, float)
        if not speed > 0 or wanted not in (None, speed):
            raise InputError(f"{self.folder} runs at speed {speed:g}. Leave out --speed, or choose another --dir.")
        return speed

    def start_clock(self, unix_time: float) -> None:
        """Start the emulated clock at this time, unless it has been started."""
        self._write_once(self.folder / "start.json", unix_time)

    def clock_start(self) -> float | None:
        """Return the Unix time at which the emulated clock started, or None if it has not."""
        path = self.folder / "start.json"
        return self._read(path, float) if path.exists() else None

    def open_store(self, phone: int) -> NodeStore:
        """Open the phone's store, or make it. The caller closes it."""
        return NodeStore(self.folder / "nodes" / f"{phone}.sqlite", self._scratch)

    def share(self, phone: int, identity: Identity) -> None:
        """Leave an identity's secret keys for the phone's accomplices, in a file that only this user can read."""
        path = self.folder / "keys" / str(phone) / f"{identity.certificate.node}.json"
        if not path.exists():
            with self._staged(identity) as staged:
                staged.chmod(0o600)
                for folder in (path.parent.parent, path.parent):
                    folder.mkdir(0o700, exist_ok=True)
                staged.replace(path)

    def identities_of(self, phone: int) -> list[Identity]:
        """Return the identities that a phone has shared, oldest first."""
        shared = [self._read(path, Identity) for path in (self.folder / "keys" / str(phone)).glob("*.json")]
        return sorted(shared, key=lambda identity: identity.certificate.node)

    def publish_port(self, phone: int, port: int) -> None:
        """Tell the other processes where the phone listens."""
        with self._staged(port) as staged:
            staged.replace(self._address_file(phone))

    def withdraw_port(self, phone: int) -> None:
        """Tell the other processes that the phone has stopped listening."""
        with suppress(OSError):
            self._address_file(phone).unlink()

    def port_of(self, phone: int) -> int | None:
        """Return the port that the phone has published, if any. A killed process leaves its port behind."""
        try:
            port = int(self._address_file(phone).read_bytes())
        except (OSError, ValueError):
            return None
        return port if 0 < port < 65536 else None

    def _address_file(self, phone: int) -> Path:
        return self.folder / "addresses" / str(phone)

    def _write_once(self, path: Path, content: object) -> None:
        # Unlike a rename, a link never replaces a file.
        with self._staged(content) as staged, suppress(FileExistsError):
            os.link(staged, path)

    @contextmanager
    def _staged(self, content: object) -> Iterator[Path]:
        """Give a temporary file that holds `content` as JSON, for the caller to move into place."""
        with self._as_input_error(), tempfile.TemporaryDirectory(dir=self.folder, prefix=".unfinished-") as staging:
            path = Path(staging, "file")
            path.write_bytes(msgspec.json.encode(content) + b"\n")
            yield path

    def _read(self, path: Path, kind: type[T]) -> T:
        with self._as_input_error():
            try:
                return msgspec.json.decode(path.read_bytes(), type=kind)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                raise InputError(f"{path} is damaged: {error}. Restore it, or choose another --dir.") from None

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot keep nodes in {self.folder}: {error.strerror or error}. Choose a writable folder with room."
            ) from None


def _with_new_settings(scenario_toml: str) -> str | None:
    """Return a stored scenario as this release would write it, or None if it cannot be read."""
    try:
        return to_toml(load_scenario(tomllib.loads(scenario_toml)))
    except (tomllib.TOMLDecodeError, InputError):
        return None
