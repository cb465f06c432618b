"""Write single output files: whole or not at all, and never over another file unasked."""

import gzip
import io
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from experiments.scenario.errors import InputError


def check_free(out: Path, overwrite: bool, source: Path) -> None:
    """Raise InputError if writing `out` would replace the input `source`, a folder, or a file without leave."""
    with _writing(out):
        if out.is_dir():
            raise InputError(f"{out} is a folder. Name a file to write.")
        if out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"{out} is the input itself. Name another file to write.")
        if out.exists() and not out.is_file():
            raise InputError(f"{out} is not an ordinary file. Name a file to write.")
        if os.path.lexists(out) and not overwrite:
            raise InputError(f"{out} already exists. Choose another name, or add --overwrite to replace it.")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `out` if the block succeeds."""
    with _writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out.parent, prefix=".unfinished-") as folder:
            yield Path(folder, out.name)
            Path(folder, out.name).replace(out)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write lines as UTF-8, gzipped if the name ends in .gz. The same lines always give the same bytes."""
    with path.open("wb") as file:
        data = gzip.GzipFile("", "wb", 6, file, mtime=0) if path.suffix.lower() == ".gz" else file
        with io.TextIOWrapper(data, "utf-8", "backslashreplace", newline="") as text:
            text.writelines(lines)


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    """Turn a failure of the file system into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror or error}. Choose a place that is writable and has room."
        ) from error
