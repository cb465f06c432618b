"""Turn Parquet files and workbooks (xlsx, xlsb, xls, ods) into comma-separated text.

`members` does this as it unpacks, so every reader of tables gets them, with the same rules for headers, times and
numbers. A line of the text is a row of the sheet. Dates are written in ISO 8601, which leaves no doubt about the day.
"""

import io
import json
import re
import struct
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from mobility.errors import MobilityError
from mobility.extras import needs_formats_extra
from mobility.files import limits
from mobility.files.layout import find_layout
from mobility.files.member import Member

PARQUET_START = b"PAR1"
XLS_START = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_ROWS_PER_BATCH = 1 << 16
# In well-known binary, a point's type is 1, plus 1000 for a height, 2000 for a measure, or 3000 for both.
_WKB_POINTS = (1, 1001, 2001, 3001)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether a zip is a workbook of Excel or of OpenDocument."""
    names = set(archive.namelist())
    if "mimetype" in names:
        with archive.open("mimetype") as kind:
            return b"opendocument.spreadsheet" in kind.read(100)
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"})


def parquet_member(name: str, label: str, content: bytes, check_size: Callable[[int], None]) -> Member:
    """Return a Parquet file as text. `check_size` is given the bytes so far, and may raise to stop a bomb."""
    with needs_formats_extra(label, "Parquet"):
        import pyarrow
        from pyarrow import parquet

    text = bytearray()
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > limits.MAX_CELLS:
            raise MobilityError(f"{label}: has over {limits.MAX_CELLS:,} cells; give a part of the table")
        geometries = _geometry_prefixes(label, file.schema_arrow.metadata or {})
        for batch in file.iter_batches(_ROWS_PER_BATCH):
            table = pyarrow.Table.from_batches([batch]).flatten()
            # pandas numbers the columns of a frame that has no names, and gives its index a name of its own.
            if not text and table.column_names != [str(index) for index in range(table.num_columns)]:
                text += _line([re.sub(r"^__index_level_0__$", "", name) for name in table.column_names]).encode()
            text += _arrow_rows(table, geometries)
            check_size(len(text))
    except MobilityError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as cause:
        raise MobilityError(f"{label}: cannot be read as Parquet ({str(cause)[:80]}); export it again") from cause
    return _text_member(name, label, bytes(text))


def workbook_members(name: str, label: str, content: bytes, notes: Counter[str]) -> list[Member]:
    """Return a workbook's largest visible sheet as text, with all that have the same header.

    Several sheets are like the files of a folder. `notes` says which were read and which were not.
    """
    sheets = _read_sheets(label, content)
    if len(sheets) == 1:
        return [_text_member(name, label, text) for text in sheets.values()]
    members = {
        sheet: _text_member(f"{name}/{sheet}.csv", f"{label}, sheet {sheet!r}", text) for sheet, text in sheets.items()
    }
    headers = {sheet: find_layout(member).header for sheet, member in members.items()}
    largest = max(sheets, key=lambda sheet: sheets[sheet].count(b"\n"))
    chosen = [sheet for sheet in sheets if headers[sheet] == headers[largest]]
    for sheet in sheets:
        skipped = f"skipped, as its columns differ from those of {largest!r} (to read it, save it as its own file)"
        notes[f"sheet {sheet!r} {'read' if sheet in chosen else skipped}"] += 1
    return [members[sheet] for sheet in chosen]


def _read_sheets(label: str, content: bytes) -> dict[str, bytes]:
    """Return the text of each visible sheet that is not empty, by its name. There is at least one."""
    with needs_formats_extra(label, "a workbook"):
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for facts in book.sheets_metadata:
            if facts.typ != SheetTypeEnum.WorkSheet or facts.visible != SheetVisibleEnum.Visible:
                continue
            sheet = book.get_sheet_by_name(facts.name)
            if sheet.start is not None:
                rows_above = "\n" * sheet.start[0]
                rows = (_line([_cell_text(cell) for cell in row]) for row in sheet.to_python())
                sheets[facts.name] = (rows_above + "".join(rows)).encode()
    except CalamineError as cause:
        raise MobilityError(f"{label}: is no workbook, is damaged or has a password; save it as CSV") from cause
    if not sheets:
        raise MobilityError(f"{label}: has no visible sheet with anything in it; check the file")
    return sheets


def _arrow_rows(table: Any, geometries: dict[str, str]) -> bytes:
    """Return the rows of an Arrow table as text."""
    import pyarrow
    from pyarrow import csv, types

    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        kind = column.type
        if types.is_timestamp(kind):
            column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
        elif types.is_duration(kind):
            column = column.cast(pyarrow.duration("us"), safe=False)
        is_bytes = types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind)
        if name in geometries and is_bytes:
            column = pyarrow.array([_point_text(cell, geometries[name]) for cell in column.to_pylist()], "string")
        elif is_bytes or types.is_nested(kind) or types.is_duration(kind) or hasattr(kind, "extension_name"):
            column = pyarrow.array([_cell_text(cell) for cell in column.to_pylist()], "string")
        columns.append(column)
    plain = pyarrow.table(columns, names=table.column_names)
    text = io.BytesIO()
    try:
        # Text without quotation marks is split several times faster.
        csv.write_csv(plain, text, csv.WriteOptions(include_header=False, quoting_style="none"))
        if not re.search(rb"[;|\t]", text.getvalue()):
            return text.getvalue()
    except pyarrow.ArrowInvalid:
        pass  # a cell needs quotation marks
    text = io.BytesIO()
    csv.write_csv(plain, text, csv.WriteOptions(include_header=False))
    return text.getvalue()


def _geometry_prefixes(label: str, metadata: dict[bytes, bytes]) -> dict[str, str]:
    """Return the `SRID=n;` of each geometry column of a GeoParquet file."""
    prefixes = {}
    match json.loads(metadata.get(b"geo", b"{}")):
        case {"columns": dict(columns)}:
            for name, facts in columns.items():
                match facts:
                    case {"crs": {"id": {"authority": "EPSG", "code": code}}}:
                        prefixes[name] = f"SRID={code};"
                    case {"crs": None}:
                        prefixes[name] = ""
                    case {"crs": crs} if "CRS84" not in str(crs):
                        raise MobilityError(f"{label}: {name!r} has no EPSG code; save it in EPSG:4326")
                    case _:
                        prefixes[name] = "SRID=4326;"
    return prefixes


def _point_text(wkb: bytes | None, prefix: str) -> str:
    """Return a point in well-known binary as well-known text. Any other geometry is only said to be one."""
    if not wkb:
        return ""
    kind, x, y = struct.unpack_from("<Idd" if wkb[0] else ">Idd", wkb.ljust(21, b"\0"), 1)
    return f"{prefix}POINT({x!r} {y!r})" if kind in _WKB_POINTS else "other geometry"


def _cell_text(cell: object) -> str:
    match cell:
        case None:
            return ""
        case float():
            return repr(cell).removesuffix(".0")
        case timedelta():
            minutes, seconds = divmod(abs(cell.total_seconds()), 60)
            return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case bytes():
            return cell.decode() if cell.isascii() and cell.decode().isprintable() else cell.hex()
        case list() | dict():
            return json.dumps(cell, default=str)
    return str(cell)


def _line(cells: list[str]) -> str:
    return (
        ",".join('"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in cells) + "\n"
    )


def _text_member(name: str, label: str, text: bytes) -> Member:
    # The byte-order mark overrules an --encoding that is meant for other files.
    return Member(name, label, partial(io.BytesIO, b"\xef\xbb\xbf" + text))
