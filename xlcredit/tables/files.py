"""Reads any supported file as a table, and lists those of a folder. The content tells the kind, not the name."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from xlcredit import _limits
from xlcredit._progress import progress
from xlcredit._text import listed
from xlcredit.errors import InputError, MissingError, RangeError
from xlcredit.tables.archives import DATA_SUFFIXES, is_archive, unpacked
from xlcredit.tables.cells import Grid
from xlcredit.tables.layout import HEAD_ROWS, head_of, table_from_grid
from xlcredit.tables.non_data_rows import without_non_data_rows
from xlcredit.tables.packages import OLE, ZIP
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table
from xlcredit.tables.text_files import open_text
from xlcredit.tables.web_pages import is_web_page, page_grid
from xlcredit.tables.workbooks import Workbook
from xlcredit.tables.xml_workbooks import is_xml_workbook

_PARQUET = b"PAR1"
_SUFFIXES = (*DATA_SUFFIXES, ".zip", ".gz")
_OTHER_EXPORTS = (
    ".dat",
    ".lst",
    ".rpt",
    ".asc",
    ".tab",
    ".psv",
    ".del",
    ".dbf",
    ".xml",
    ".htm",
    ".html",
    ".7z",
    ".rar",
)


def signature(path: Path) -> bytes:
    """Return a file's first bytes. Raise a clear error if it cannot be opened."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        if not path.exists():
            raise MissingError(f"There is no file {path}. Check its name and folder.")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file, and name that.")
        with path.open("rb") as file:
            return file.read(4)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Close it in other programs, or copy it."
        ) from None


def is_workbook(path: Path) -> bool:
    start = signature(path)
    return (start in (ZIP, OLE) and not is_archive(path, start)) or is_xml_workbook(path)


@contextmanager
def opened(path: Path) -> Iterator[tuple[list[Path], list[str]]]:
    """Yield the file itself or the data files of an archive, and the names of the archive's other files."""
    start = signature(path)
    if not is_archive(path, start):
        yield [path], []
        return
    with unpacked(path, start) as (files, others):
        if any(is_archive(file, signature(file)) for file in files):
            raise InputError(f"{path.name} holds another archive. Unpack it, and name the file inside.")
        yield files, others


@contextmanager
def _only_file(path: Path) -> Iterator[Path]:
    with opened(path) as (files, _):
        if len(files) > 1:
            names = listed(file.name for file in files)
            raise InputError(f"{path.name} holds several files: {names}. Unpack it, and name one.")
        yield files[0]


def files_in(path: Path) -> list[Path]:
    """Return the file itself, or the data files of a folder in order of name."""
    if not path.is_dir():
        return [path]
    files = [
        f
        for f in sorted(path.iterdir())
        if f.suffix.lower() in _SUFFIXES and f.is_file() and f.name[0] not in ".~"
    ]
    if not files:
        raise MissingError(f"The folder {path} has no CSV, Parquet or Excel file.")
    return files


def left_in(path: Path) -> list[str]:
    """Return the names in a folder that `files_in` leaves out, but that may hold data: other files, and subfolders."""
    names = []
    for entry in sorted(path.iterdir()) if path.is_dir() else ():
        if entry.name[0] in ".~":
            continue
        if entry.is_dir():
            if any(next(entry.rglob(f"*{suffix}"), None) for suffix in _SUFFIXES):
                names.append(f"{entry.name}/")
        elif may_hold_data(entry.name):
            names.append(entry.name)
    return names


def may_hold_data(name: str) -> bool:
    """Tell whether a file that is not read, because of its ending, may be an export all the same."""
    return Path(name).suffix.lower() in _OTHER_EXPORTS


def read_table(
    path: Path, expected: Collection[str] = (), conventions: Conventions | None = None, sheet: str = ""
) -> Table:
    """Read the whole table in a file. `expected` headers help to find it. `sheet` is the usual name of its sheet."""
    pieces = read_pieces(path, expected, conventions, sheet, _limits.ROWS + 1)
    table = next(pieces)
    # Empty rows may have filled the first piece, with loans still to come.
    if len(table) > _limits.ROWS or any(map(len, pieces)):
        raise RangeError(f"{path.name} has more rows than the limit of {_limits.ROWS:,}. Split the file.")
    return table


def read_pieces(
    path: Path,
    expected: Collection[str] = (),
    conventions: Conventions | None = None,
    sheet: str = "",
    rows: int = sys.maxsize,
) -> Iterator[Table]:
    """Yield a file's table in pieces of about `rows` rows, for files that are too large to hold as text."""
    with _only_file(path) as file:
        yield from _read_pieces(file, expected, conventions or Conventions(), sheet, rows)


def _read_pieces(
    path: Path, expected: Collection[str], conventions: Conventions, sheet: str, rows: int
) -> Iterator[Table]:
    if is_workbook(path):
        yield Workbook(path).table(sheet, expected, conventions)
    elif signature(path) == _PARQUET:
        yield from _read_parquet(path, conventions, rows)
    elif is_web_page(path):
        table = table_from_grid(page_grid(path, conventions.encoding), path.name, expected, conventions)
        table.notes.insert(0, "Read as a web page.")
        yield table
    else:
        from xlcredit.tables.delimited import read_delimited

        yield from read_delimited(path, expected, conventions, rows)


def read_head(path: Path, conventions: Conventions | None = None, sheet: str = "") -> Grid:
    """Return a file's first rows as they stand, for a table that has no usual header, such as a matrix."""
    with _only_file(path) as file:
        return _read_head(file, conventions or Conventions(), sheet)


def _read_head(path: Path, conventions: Conventions, sheet: str) -> Grid:
    if is_workbook(path):
        start, head = head_of(Workbook(path).choose(sheet, (), conventions.sheet)[1])
        above: Grid = [[None] * len(head[0]) for _ in range(start)]
        return above + head
    if is_web_page(path):
        return page_grid(path, conventions.encoding)[:HEAD_ROWS]
    if signature(path) != _PARQUET:
        return open_text(path, conventions.encoding).head
    table = next(_read_parquet(path, conventions, HEAD_ROWS))
    return [list(table.names), *([column.cell(row) for column in table.columns] for row in range(len(table)))]


def _read_parquet(path: Path, conventions: Conventions, rows: int) -> Iterator[Table]:
    import pyarrow as pa
    import pyarrow.parquet

    from xlcredit.tables.arrow import ArrowColumn

    try:
        file = pyarrow.parquet.ParquetFile(path)
        _limits.check_limit(len(file.schema_arrow), _limits.COLUMNS, f"columns in {path.name}")
        whole = file.metadata.num_rows <= rows
        first, settled = 1, dict[tuple[str, str], str]()
        for batch in [file.read()] if whole else file.iter_batches(rows):
            progress(f"Reading {path.name}", (first - 1) / max(1, file.metadata.num_rows))
            columns = [ArrowColumn(*named) for named in zip(batch.schema.names, batch.columns, strict=True)]
            table = Table(
                path.name, list(columns), np.arange(first, first + len(batch)), conventions, settled=settled
            )
            table.notes.append("Read as Parquet.")
            first += len(batch)
            yield without_non_data_rows(table, [])
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{path.name} is a damaged Parquet file. Export it again.") from None
