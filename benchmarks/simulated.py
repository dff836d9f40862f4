"""Seeded, simulated data for the benchmarks. Arguments arrive as text, from the command line."""

import calendar
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from pyarrow import csv, parquet
from python_calamine import CalamineWorkbook

from benchmarks.stopwatch import serve
from xlcredit._arrays import Floats, Ints
from xlcredit.migration import simulate_merton

_SEGMENTS = ("Salary", "Business", "Vehicle", "Card", "Education")
_SECURITY = ("cash", "property", "vehicle", None, None)
_SCENARIOS = """\
[scenarios]
Base = { weight = 0.5, severity = 0 }
Upside = { weight = 0.2, severity = -1 }
Downside = { weight = 0.3, severity = 1.28 }
"""
_FORMULAS = {
    "native": "=ROUND(A{row}*B{row}*C{row}*IF(A{row}>0.05,1.2,1),2)",
    "filled": "=BASEL_CAPITAL(A{row},B{row},C{row})",
}


def book(folder: str, loans: str, layout: str) -> None:
    """Write loans.csv and a year's history: a folder for the layouts `csv` and `parquet`, else history.csv.

    The layout `scattered` is the slow case: ids that are no serial numbers, in a new order each month.
    The layout `pds` has no history. Its loans have a PD each, and terms of up to 240 months.
    The layout `varied` adds security, three scenarios in settings.toml, and last month's book in earlier.csv.
    """
    root, size, random = Path(folder), int(loans), np.random.default_rng(1)
    (root / "history").mkdir(parents=True)
    ids = pc.binary_join_element_wise("L", pc.utf8_lpad(pa.array(np.arange(size)).cast("string"), 8, "0"), "")
    if layout == "scattered":
        ids = pc.binary_join_element_wise(ids, "NBI", "/")
    days: Ints = np.zeros(size, np.int32)
    for month, now in enumerate(_arrears(size, random), 1):
        earlier_days, days = days, now
        date = f"2025-{month:02}-{calendar.monthrange(2025, month)[1]}"
        table = pa.table({"loan_id": ids, "date": pa.repeat(date, size), "days_past_due": days})
        if layout == "parquet":
            parquet.write_table(table, root / "history" / f"{date}.parquet")
        elif layout == "csv":
            _append(table, root / "history" / f"{date}.csv")
        elif layout != "pds":
            order = np.random.default_rng(month).permutation(size) if layout == "scattered" else None
            _append(table if order is None else table.take(order), root / "history.csv")
    balance, months = random.lognormal(11.5, 1.1, size).round(2), random.integers(1, 85, size)
    rate, segment = random.uniform(0.09, 0.24, size).round(4), random.integers(0, len(_SEGMENTS), size)
    columns = {
        "loan_id": ids,
        "balance": balance,
        "days_past_due": days,
        "remaining_months": months,
        "interest_rate": rate,
        "segment": pa.array(_SEGMENTS).take(segment),
    }
    if layout == "pds":
        columns["remaining_months"] = random.integers(1, 241, size)
        columns["pd"] = np.clip(random.lognormal(-3.8, 0.9, size), 0.0003, 0.6).round(6)
    if layout == "varied":
        kind = pa.array(_SECURITY).take(segment)
        value = (balance * random.uniform(0.5, 1.6, size)).round(-2)
        columns |= {"collateral": kind, "collateral_value": pa.array(value, mask=np.array(kind.is_null()))}
        earlier = {
            "balance": (balance * 1.02).round(2),
            "days_past_due": earlier_days,
            "remaining_months": months + 1,
        }
        # A fiftieth of the loans are new this month.
        _append(pa.table(columns | earlier).filter(random.random(size) > 0.02), root / "earlier.csv")
        for name, as_of in (("earlier", "2025-11-30"), ("settings", "2025-12-31")):
            (root / f"{name}.toml").write_text(f"as_of = {as_of}\n{_SCENARIOS}")
    _append(pa.table(columns), root / "loans.csv")


def exposures(path: str, rows: str) -> None:
    """Columns of PD, LGD and exposure, as lists of rows."""
    Path(path).write_text(json.dumps(_exposures(int(rows)).T[:, :, None].tolist()))


def ratings(path: str, observations: str) -> None:
    """Ten yearly ratings of each consumer."""
    paths = simulate_merton(int(observations) // 10, 9)
    codes = paths.codes
    loan, year = np.indices(codes.shape).reshape(2, -1)
    grade = np.take(paths.grades, codes.ravel())
    _append(pa.table({"loan_id": loan, "date": year, "grade": grade, "code": codes.ravel()}), Path(path))


def workbook(path: str, rows: str, kind: str) -> None:
    """Three inputs a row, a column of `native` or `filled` formulas or one `spill`, and their total in F1."""
    last = int(rows) + 1
    with xlsxwriter.Workbook(path) as file:
        sheet = file.add_worksheet("Loans")
        sheet.write_row(0, 0, ["PD", "LGD", "EAD", "Result", "Total", f"=SUM(D2:D{last})"])
        for row, inputs in enumerate(_exposures(int(rows)).tolist(), 2):
            sheet.write_row(row - 1, 0, inputs)
            if kind in _FORMULAS:
                sheet.write_formula(row - 1, 3, _FORMULAS[kind].format(row=row))
        if kind == "spill":
            sheet.write_dynamic_array_formula("D2", f"=BASEL_CAPITAL(A2:A{last},B2:B{last},C2:C{last})")


def total(path: str) -> Any:
    """The value of F1, once a file from `workbook` has been calculated."""
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python(nrows=1)[0][5]


def _arrears(size: int, random: np.random.Generator) -> Iterator[Ints]:
    """Days past due at twelve month ends, after a year's run-in. The later a loan, the less likely its cure."""
    slip, day = random.beta(1, 40, size), random.integers(1, 31, size, dtype=np.int32)
    days = np.zeros(size, np.int32)
    for month in range(-12, 12):
        luck = random.random(size)
        late = np.where(days == 0, luck < slip, luck > 0.45 * 0.6 ** (days // 30))
        days = np.where(late, np.where(days == 0, day, days + 30), 0)
        if month >= 0:
            yield days


def _exposures(rows: int) -> Floats:
    return np.random.default_rng(2).uniform([0.001, 0.3, 1e3], [0.2, 0.9, 1e6], (rows, 3)).round(4)


def _append(table: Any, path: Path) -> None:
    with path.open("ab") as file:
        if not file.tell():
            file.write(f"{','.join(table.column_names)}\n".encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


if __name__ == "__main__":
    serve(globals())
