"""The CSV file beside a large book's report, with each loan's inputs and results."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.loans import FIELDS
from xlcredit.report.detail import HEADERS, input_columns, result_columns
from xlcredit.sheets.csv_files import as_written, write_csv

_DIGITS_IN_NAME = 12


@dataclass(frozen=True)
class Annex:
    name: str
    sha256: str


def write_annex(assessment: Assessment, draft: Path, report: Path) -> Annex:
    """Write the annex to `draft`. Its name comes from its content, so it never replaces an earlier report's annex."""
    columns = {HEADERS[name]: column for name, column in input_columns(assessment.book.loans).items()}
    columns |= result_columns(assessment)
    digest = write_csv(draft, list(columns), list(columns.values()))
    return Annex(f"{report.stem}-annex-{digest[:_DIGITS_IN_NAME]}.csv", digest)


def is_annex_name(name: str) -> bool:
    """Tell whether a name is that of an annex. A report must not be able to make us read any other file."""
    return bool(re.fullmatch(rf"[^/\\]*-annex-[0-9a-f]{{{_DIGITS_IN_NAME}}}\.csv", name))


def read_annex(path: Path) -> dict[str, Any]:
    """Return an annex's columns by header. Raise `pa.ArrowInvalid` if it is no longer a table of the right kinds."""
    texts = {*(header for name, header in HEADERS.items() if FIELDS[name].is_text), "Class", "Why"}
    kinds = {header: pa.float64() for header in HEADERS.values()} | dict.fromkeys(texts, pa.string())
    table = pyarrow.csv.read_csv(
        path,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(column_types=kinds | {HEADERS["row"]: pa.int64()}),
    )
    return {name: as_written(table[name]) if name in texts else table[name] for name in table.column_names}
