"""Reads the earlier report from which a period's movement starts."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit._measures import DAYS_A_YEAR
from xlcredit._text import counted, key
from xlcredit.errors import InputError, MissingError
from xlcredit.portfolio.allowance import Allowance
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.matching import Earlier, with_opening
from xlcredit.portfolio.opening import Opening
from xlcredit.portfolio.settings import SETTINGS, Topic
from xlcredit.report.layout.context import LOANS
from xlcredit.report.stored import StoredReport

_TABLES = ("scenarios", "haircuts", "provision_matrix", "segments", "overlays", "grade_classes")
_NO_ASSUMPTIONS = ("history", "history_columns", "history_unit")


def with_previous(book: LoanBook, path: Path, rows_skipped: int) -> LoanBook:
    """Return the book with what the report at `path` said of its loans. That report must be as it was made."""
    _require_ids(book, "The loans")
    stored = StoredReport(path)
    if differences := stored.differences():
        raise InputError(
            f"The previous report {path.name} has been edited, in {counted(len(differences), 'place')}. The first is "
            f"{differences[0]} Use the copy that was filed; xlcredit verify lists every change."
        )
    old = stored.book
    _require_ids(old, f"The loans of the previous report {path.name}")
    if old.currency != book.currency:
        raise InputError(
            f"The previous report {path.name} is in {old.currency or 'no named currency'}, but this book is in "
            f"{book.currency or 'no named currency'}. Give a previous report in the same currency."
        )
    if old.date > book.date != "":
        raise InputError(
            f"The previous report {path.name} is as of {old.date}, which is later than this report's {book.date}. "
            "Check the file and the setting as_of."
        )
    figures, changes = figures_of(stored), list(_changes(old, book))
    doubts = ["A loan whose row was skipped counts as repaid in the movement."] * bool(rows_skipped)
    if len({key(bank) for bank in (old.settings.bank, book.settings.bank) if bank}) > 1:
        doubts.append(f"{path.name} is the report of {old.settings.bank}. Check that it is the right one.")
    opening = Opening(
        path.name, old.date, _months(old.date, book.date), figures, old.regime.names, changes, (), (), doubts
    )
    return with_opening(book, _earlier(stored, figures), opening)


def figures_of(stored: StoredReport) -> dict[str, Any]:
    """Return the totals that a report gave, by their keys in the JSON. A report of format 1 gives fewer."""
    if stored.seal.figures:
        return stored.seal.figures
    said = stored.seal.named_values

    def one(name: str) -> Any:
        return next((value for value in said(name) if not isinstance(value, str)), None)

    def table(names: Any, prefix: str, amounts: Mapping[str, str]) -> dict[str, Any]:
        columns = {part: said(f"{prefix}_{name}") for part, name in {"loans": "Accounts", **amounts}.items()}
        return {name: {key: values[at] for key, values in columns.items()} for at, name in enumerate(names)}

    names = {
        "loans": "Loan_Count",
        "exposure": "Exposure",
        "npl_ratio": "NPL_Ratio",
        "provision": "Provision",
    }
    names |= {"ecl": "ECL", "irb_capital": "IRB_Capital", "standardised_rwa": "Standardised_RWA"}
    figures = {
        key: one(name) for key, name in (names | {"var": "Value_At_Risk", "es": "Expected_Shortfall"}).items()
    }
    regime, ecl = stored.book.regime, figures["ecl"]
    return figures | {
        "loans": int(figures["loans"]),
        "currency": stored.book.currency,
        "allowance": None if ecl is None else Allowance(ecl, 0, figures["provision"], 0, regime).booked,
        "classes": table(regime.names, "Class", {"exposure": "Exposure", "provision": "Provision"}),
        "stages": None if ecl is None else table("123", "Stage", {"exposure": "Exposure", "ecl": "ECL"}),
    }


def _require_ids(book: LoanBook, whose: str) -> None:
    ids = book.loans.loan_id
    if ids is None or (blank := pc.index(ids, "").as_py()) >= 0:
        lack = "have no ids" if ids is None else f"lack an id, first in row {book.loans.row[blank]}"
        raise MissingError(f"{whose} {lack}. A movement matches loans by id, so give every loan a loan_id.")


def _months(start: str, end: str) -> int:
    if not (start and end):
        return 0
    return round((dt.date.fromisoformat(end) - dt.date.fromisoformat(start)).days * 12 / DAYS_A_YEAR)


def _earlier(stored: StoredReport, figures: Mapping[str, Any]) -> Earlier:
    book, said = stored.book, stored.annex_columns or stored.long_columns[LOANS]
    lacking = np.full(len(book.loans), np.nan)

    def numbers(*headers: str) -> Floats:
        return next((np.asarray(said[header], float) for header in headers if header in said), lacking)

    stage, exposure, ecl = (
        np.nan_to_num(numbers("Stage")).astype(np.intp),
        numbers("Exposure"),
        numbers("ECL"),
    )
    if figures["stages"] and stored.annex_columns:
        exposure, ecl = (
            _unrounded(v, stage, figures["stages"], k) for k, v in (("exposure", exposure), ("ecl", ecl))
        )
    classes = pc.index_in(
        pa.array(said["Class"]) if isinstance(said["Class"], list) else said["Class"],
        pa.array(book.regime.names),
    )
    pd = numbers("PD", "PD of grade and age", "PD of the model", "PD assumed", "PD given")
    return Earlier(book, exposure, classes.to_numpy(), stage, ecl, pd)


def _unrounded(values: Floats, stage: Ints, stages: Mapping[str, Any], amount: str) -> Floats:
    """Scale the loans' figures, which an annex has rounded, so that they add up to what the report said."""
    totals = np.array([0, *(figures[amount] for figures in stages.values())])
    scaled: Floats = values * share(totals, sums_by(stage, values, 4), 1)[stage]
    return scaled


def _changes(old: LoanBook, new: LoanBook) -> Iterator[tuple[str, str, str]]:
    """Yield each assumption that differs, with its old and its new value."""
    before, now = (dict(_assumptions(book)) for book in (old, new))
    for name in {**before, **now}:
        if before.get(name) != now.get(name):
            yield name, _shown(before.get(name)), _shown(now.get(name))


def _assumptions(book: LoanBook) -> Iterator[tuple[str, Any]]:
    settings, topics = book.settings, (Topic.ASSUMPTIONS, Topic.OUTLOOK, Topic.PD)
    yield "regime", book.regime.title
    for loan_class in book.regime.classes:
        yield f"first day of {loan_class.name}", loan_class.from_days
        yield f"provision rate of {loan_class.name}", loan_class.provision
    for name, setting in SETTINGS.items():
        if setting.topic in topics and name not in _NO_ASSUMPTIONS:
            yield name, book.setting(settings, name)
    tables = {name: getattr(settings, name) for name in _TABLES}
    tables["scenarios"] = {
        s.name: {k: v for k, v in asdict(s).items() if k != "name"} for s in settings.scenarios
    }
    yield from _flat(tables, "")


def _flat(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in ((), []):
            yield f"{prefix}{name}", list(value) if isinstance(value, tuple) else value


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    return "none" if value in (None, "") else f"{value:,.10g}" if isinstance(value, float) else str(value)
