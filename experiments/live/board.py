"""The folder that the node processes of one swarm share: its scenario, its clock, the addresses and the stores."""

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

FORMAT_VERSION = 1

T = TypeVar("T")


class _Version(Struct):
    format_version: int


class _Swarm(_Version):
    scenario: str


class Board:
    def __init__(self, folder: Path, scratch: bool = False) -> None:
        self.folder = folder
        self._scratch = scratch

    def claim(self, scenario: Scenario) -> None:
        """The first process says what is played here. The others must agree."""
        path, text = self.folder / "swarm.json", to_toml(scenario)
        with self._explained():
            for name in ("addresses", "nodes"):
                (self.folder / name).mkdir(0o700, parents=True, exist_ok=True)
        self._write_once(path, _Swarm(FORMAT_VERSION, text))
        if (version := self._read(path, _Version).format_version) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version}, and this TrustMeter reads {FORMAT_VERSION}. Upgrade TrustMeter."
            )
        found = self._read(path, _Swarm)
        if found.scenario != text and _rewritten(found.scenario) != text:
            raise InputError(
                f"{self.folder} holds the nodes of another scenario. Give the same file and flags, or another --dir."
            )

    def agree_on_speed(self, wanted: float | None) -> float:
        """That of the first process, which is real time if it named none."""
        path = self.folder / "speed.json"
        self._write_once(path, wanted or 1.0)
        speed = self._read(path, float)
        if not speed > 0 or wanted not in (None, speed):
            raise InputError(f"{self.folder} runs at speed {speed:g}. Leave out --speed, or choose another --dir.")
        return speed

    def open_store(self, phone: int) -> NodeStore:
        return NodeStore(self.folder / "nodes" / f"{phone}.sqlite", self._scratch)

    def announce(self, phone: int, port: int) -> None:
        with self._staged(port) as staged:
            staged.replace(self._address(phone))

    def withdraw(self, phone: int) -> None:
        with suppress(OSError):
            self._address(phone).unlink()

    def port_of(self, phone: int) -> int | None:
        """Where the phone listens on loopback, or last did."""
        try:
            port = int(self._address(phone).read_bytes())
        except (OSError, ValueError):
            return None
        return port if 0 < port < 65536 else None

    def start_clock(self, unix_time: float) -> None:
        """Has no effect if it runs already."""
        self._write_once(self.folder / "start.json", unix_time)

    def clock_start(self) -> float | None:
        path = self.folder / "start.json"
        return self._read(path, float) if path.exists() else None

    def _address(self, phone: int) -> Path:
        return self.folder / "addresses" / str(phone)

    def _write_once(self, path: Path, content: object) -> None:
        with self._staged(content) as staged, suppress(FileExistsError):
            os.link(staged, path)

    @contextmanager
    def _staged(self, content: object) -> Iterator[Path]:
        with self._explained(), tempfile.TemporaryDirectory(dir=self.folder, prefix=".unfinished-") as staging:
            Path(staging, "file").write_bytes(msgspec.json.encode(content) + b"\n")
            yield Path(staging, "file")

    def _read(self, path: Path, kind: type[T]) -> T:
        with self._explained():
            try:
                return msgspec.json.decode(path.read_bytes(), type=kind)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                raise InputError(f"{path} is damaged: {error}. Restore it, or choose another --dir.") from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot keep nodes in {self.folder}: {error.strerror or error}. Choose a writable folder with room."
            ) from None


def _rewritten(scenario_toml: str) -> str | None:
    """With the settings that a later TrustMeter has added."""
    try:
        return to_toml(load_scenario(tomllib.loads(scenario_toml)))
    except (tomllib.TOMLDecodeError, InputError):
        return None
