"""A report that was written earlier, as its Seal and its annex describe it."""

from functools import cached_property
from pathlib import Path
from typing import Any

from xlcredit._files import sha256
from xlcredit.errors import InputError, MissingError
from xlcredit.portfolio.book import LoanBook
from xlcredit.report import format_1
from xlcredit.report.annex import is_annex_name, read_annex
from xlcredit.report.comparison import Difference, Figures, LongValues, compare
from xlcredit.report.detail import HEADERS, input_columns
from xlcredit.report.layout.context import LOANS
from xlcredit.report.seal import SHEET, unseal
from xlcredit.tables.files import is_workbook
from xlcredit.tables.workbooks import Workbook


class StoredReport:
    def __init__(self, path: Path) -> None:
        workbook = Workbook(path) if is_workbook(path) else None
        if workbook is None or SHEET not in workbook.sheets:
            raise InputError(
                f"{path.name} is not an xlcredit report, or its hidden sheet {SHEET} has been deleted."
            )
        self.path, self.workbook, self.seal = path, workbook, unseal(workbook.grid(SHEET), path.name)

    @cached_property
    def annex(self) -> Path | None:
        if not self.seal.annex:
            return None
        name = self.seal.annex.name
        if not is_annex_name(name) or not self.path.with_name(name).is_file():
            raise MissingError(
                f"The loans of {self.path.name} are in its annex, {name}. Put that file in the same folder."
            )
        return self.path.with_name(name)

    @cached_property
    def annex_changes(self) -> list[Difference]:
        if self.annex and self.seal.annex and sha256(self.annex) != self.seal.annex.sha256:
            return [
                Difference(
                    "input", self.annex.name, "the file has been changed: its hash is not the report's."
                )
            ]
        return []

    @cached_property
    def annex_columns(self) -> dict[str, Any]:
        return read_annex(self.annex) if self.annex else {}

    @cached_property
    def book(self) -> LoanBook:
        columns = self.annex_columns
        return self.seal.book(
            {name: columns[header] for name, header in HEADERS.items() if header in columns}
        )

    @cached_property
    def long_columns(self) -> LongValues:
        """The values of the long tables as they were written, by sheet and header."""
        seal = self.seal
        values = {
            sheet: {h: c.to_pylist() for h, c in columns.items()} for sheet, columns in seal.results.items()
        }
        inputs = (
            {}
            if seal.annex
            else {HEADERS[n]: c.to_pylist() for n, c in input_columns(self.book.loans).items()}
        )
        if seal.format == 1:
            computed = format_1.loans_sheet(self.book, pooled=bool(seal.annex))
            values[LOANS] = {header: column.tolist() for header, column in computed.items()}
        return {**values, LOANS: inputs | values[LOANS]}

    def compare(self, columns: LongValues, figures: Figures) -> tuple[int, list[Difference]]:
        """Return the number of cells checked, and how they differ from the Seal, these columns and these figures."""
        return compare(self.path, self.workbook, self.seal.layout, self.book, columns, figures)

    def differences(self) -> list[Difference]:
        """Return every change since the report was written. Nothing is computed again."""
        return self.annex_changes or self.compare(self.long_columns, {})[1]
