"""Hashes the code that can change a run's result, so that a sweep never mixes runs of different versions."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("experiments", "mobility", "p2p", "server")
# These only read results or decide what to run, so a change to them keeps every stored run.
_NO_PART_IN_A_RUN = (
    "experiments/report/",
    "experiments/scoring/",
    "experiments/studies/",
    "experiments/sweep/",
    "mobility/export/",
)
_MAKES_THE_RECORD = "experiments/sweep/tasks.py"
# Their random streams and solvers may change from release to release.
_LIBRARIES = ("numpy", "scipy", "scikit-learn")


def code_version(root: Path = _ROOT) -> str:
    """Return a digest of our source files under `root`, and of the numerical libraries' versions."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    names = (path.relative_to(root).as_posix() for package in _PACKAGES for path in (root / package).rglob("*.py"))
    for name in sorted(names):
        if (name == _MAKES_THE_RECORD or not name.startswith(_NO_PART_IN_A_RUN)) and "/." not in name:
            # A checkout on Windows has other line ends, and is the same code.
            digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:16]
