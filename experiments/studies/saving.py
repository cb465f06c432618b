"""Write a study's folder, and draw its figures from the tables in it.

The folder holds a whole result exactly when it holds summary.json. All files are first written to a staging folder
inside it. Only then is an old result removed, summary.json first, and the new one moved in, summary.json last.
"""

import json
import os
import tempfile
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import tomli_w

from experiments.results import folder
from experiments.results.csv_tables import column_type, read_table, write_table
from experiments.results.tables import Table
from experiments.scenario.errors import InputError
from experiments.scenario.values import plain
from experiments.studies.claims import Claim
from experiments.studies.findings import Findings
from experiments.studies.load import load_study
from experiments.studies.settings import StudySettings

KIND = "study"  # in summary.json
STUDY_FILE = "study.toml"
CLAIMS = "claims"
STORE = "runs"  # the subfolder of finished runs
_PICTURE_FORMATS = ("png", "pdf")


def check_free(out: Path, overwrite: bool, tables: Iterable[str] = ()) -> None:
    """Raise InputError if saving a study with these tables would replace something unasked."""
    folder.check_free(out, overwrite, (CLAIMS, *tables))
    _check_files(out, overwrite, [STUDY_FILE])


def save(
    settings: StudySettings, findings: Findings, summary: dict[str, Any], out: Path, overwrite: bool
) -> list[Path]:
    """Write everything, and return the figures' paths. An old result stays until the new one is on disk."""
    check_free(out, overwrite, findings.tables)
    claims: Table = {field.name: [getattr(claim, field.name) for claim in findings.claims] for field in fields(Claim)}
    tables: dict[str, Table] = {CLAIMS: claims, **findings.tables}
    types = {name: {key: column_type(column) for key, column in table.items()} for name, table in tables.items()}
    with folder.writing_to(out):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as staging_name:
            staging = Path(staging_name)
            for name, table in tables.items():
                write_table(staging / f"{name}.csv", table)
            (staging / STUDY_FILE).write_bytes(tomli_w.dumps(plain(settings)).encode())
            figures = _draw(staging, types, staging)
            _check_files(out, overwrite, figures)
            stored = {"format_version": folder.FORMAT_VERSION, **summary, "figures": figures, "tables": types}
            (staging / folder.SUMMARY).write_bytes(json.dumps(stored, indent=2).encode() + b"\n")

            for name in _files_of_old_result(out):
                (out / name).unlink(missing_ok=True)
            for name in (*(f"{name}.csv" for name in tables), STUDY_FILE, *figures, folder.SUMMARY):
                (staging / name).replace(out / name)
    return [out / name for name in figures]


def redraw(out: Path) -> list[Path]:
    """Replace the figures of the study in `out`, and return their paths."""
    summary = folder.read_summary(out)
    if summary.get("kind") != KIND:
        raise InputError(f"{out} holds no study. Name the --out folder of trustmeter reproduce.")
    with folder.writing_to(out), tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as staging:
        figures = _draw(out, summary["tables"], Path(staging))
        return [Path(staging, name).replace(out / name) for name in figures]


def _draw(source: Path, types: dict[str, dict[str, str]], target: Path) -> list[str]:
    """Draw the study in folder `source` into folder `target`, and return the files' names.

    `types` gives each table's column types. A fresh study is drawn from its files too, so any study that runs can also
    be redrawn.
    """
    from experiments.sweep.panels import as_png_and_pdf

    study, settings = load_study(source / STUDY_FILE)
    tables = {name: read_table(source / f"{name}.csv", columns) for name, columns in types.items()}
    written = []
    for name, figure in study.draw(settings, tables).items():
        for format, content in as_png_and_pdf(figure).items():
            file_name = f"{name}.{format}"
            (target / file_name).write_bytes(content)
            written.append(file_name)
    return written


def _check_files(out: Path, overwrite: bool, names: Iterable[str]) -> None:
    for path in (out / name for name in names):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: a folder has that name. Choose another --out.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} already exists. Choose another --out, or add --overwrite to replace it.")


def _files_of_old_result(out: Path) -> list[str]:
    """Name the files that an earlier result left in `out`, summary.json first."""
    try:
        summary = folder.read_summary(out)
    except InputError:
        summary = {}
    if summary.get("kind") != KIND:
        return folder.files_of_old_result(out)
    # Beside a study, a scenario.toml or a report.html is the user's own.
    listed = summary.get("figures")
    pictures = [path.name for format in _PICTURE_FORMATS for path in out.glob(f"*.{format}")]
    return [
        folder.SUMMARY,
        *(f"{name}.csv" for name in summary["tables"]),
        *(name for name in pictures if isinstance(listed, list) and name in listed),
    ]
