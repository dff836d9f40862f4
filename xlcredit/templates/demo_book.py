"""A simulated Kenyan loan book, as the files that a bank would bring at two month ends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._files import check_output, draft_for, publish, write_whole
from xlcredit.capital.repayment import REPAYMENTS, Terms
from xlcredit.loaders.sources import Request
from xlcredit.sheets.csv_files import write_csv

MARK = "# Settings for the simulated book."
FILES = ("loans.csv", "history.csv", "settings.toml", "last-month-loans.csv", "last-month-settings.toml")
REPORTS = ("last-month-report.xlsx", "report.xlsx")
_LOANS, _RUN_IN, _MONTHS, _SEED = 3_000, 24, 36, 2025
_LAST_MONTH = np.datetime64("2025-12")
# The chance that a loan so many months late pays its arrears. At four months it is in default.
_CURE = np.array([0, 0.55, 0.35, 0.2, 0.03])
_WRITE_OFF_MONTHS = 15


class _Product(NamedTuple):
    name: str
    share: float
    asset_class: str
    repayment: str
    amount: float
    terms: tuple[int, int]
    rate: float
    slip: float
    """The monthly chance that a paying loan falls behind."""
    closure: float
    collateral: str = ""


_PRODUCTS = (
    _Product("Salary loan", 0.33, "other_retail", "annuity", 600_000, (24, 60), 0.16, 0.012, 0.005),
    _Product("Mobile loan", 0.20, "other_retail", "bullet", 15_000, (1, 3), 0.60, 0.06, 0),
    _Product("Credit card", 0.23, "qrre", "revolving", 70_000, (0, 0), 0.30, 0.025, 0.015),
    _Product(
        "Asset finance",
        0.11,
        "other_retail",
        "equal_principal",
        1_800_000,
        (24, 48),
        0.145,
        0.015,
        0.003,
        "other",
    ),
    _Product("Mortgage", 0.08, "mortgage", "annuity", 6_500_000, (120, 240), 0.13, 0.006, 0.003, "property"),
    _Product("Business loan", 0.03, "corporate", "bullet", 12_000_000, (12, 36), 0.14, 0.012, 0, "property"),
    _Product("Overdraft", 0.02, "corporate", "revolving", 4_000_000, (12, 12), 0.17, 0.015, 0, "receivables"),
)
_SECTORS = ("Trade", "Manufacturing", "Agriculture", "Transport", "Real estate")
_SETTINGS = """\
{mark} docs/settings.md lists them all.
format = 1
bank = "simulated book"
as_of = {as_of}
regime = "kenya"
currency = "KES"
history = "history.csv"
{previous}tier1_capital = 3_400_000_000
total_capital = 3_900_000_000
other_rwa = 16_000_000_000
deposits = 27_000_000_000
realisable_share = 0.7
forecast_basis = "run_off"
growth = 0.08

[scenarios]
Base = {{ weight = 0.5, severity = 0 }}
Upside = {{ weight = 0.2, severity = -1 }}
Downside = {{ weight = 0.3, severity = 1.28 }}

[haircuts]
property = {{ haircut = 0.3, cost = 0.08, months = 24 }}

[segments."Mobile loan"]
lgd = 0.9

[segments."Credit card"]
lgd = 0.75
life_months = 48
{overlay}"""
_OVERLAY = """
[overlays.Drought]
sector = "Agriculture"
rate = 0.25
reason = "The short rains have failed, and the history has no such season in it."
"""


@dataclass(frozen=True)
class _Month:
    """The book at one month end. It has a fixed number of places, and a new loan fills the place of one that left."""

    number: Ints
    term: Ints
    age: Ints
    late: Ints
    amount: Floats
    weakness: Floats


def write_demo_inputs(folder: Path) -> tuple[Request, Request]:
    """Write the files, and return the requests for last month's report and for this month's."""
    random = np.random.RandomState(_SEED)
    product = random.choice(len(_PRODUCTS), _LOANS, p=[product.share for product in _PRODUCTS])
    columns: list[Any] = [np.array(column)[product] for column in zip(*_PRODUCTS, strict=True)]
    of_place = _Product(*columns)
    months, exits = zip(*list(_simulated(of_place, random))[_RUN_IN:], strict=True)
    _write(folder / "history.csv", _history(of_place, months[: _MONTHS + 1], exits))
    requests = []
    for prefix, now in (("last-month-", _MONTHS - 1), ("", _MONTHS)):
        loans, settings = folder / f"{prefix}loans.csv", folder / f"{prefix}settings.toml"
        latest = {"previous": f'previous = "{REPORTS[0]}"\n', "overlay": _OVERLAY}
        parts = latest if now == _MONTHS else dict.fromkeys(latest, "")
        write_whole(settings, _SETTINGS.format(mark=MARK, as_of=_month_end(now), **parts).encode())
        export = _export(of_place, months[now], months[now + 1 : now + 13], now)
        _write(loans, _with_write_offs(export, of_place, months[now - 1], exits[now] == "Written off"))
        requests.append(Request(loans, settings=settings))
    return requests[0], requests[1]


def _simulated(product: Any, random: np.random.RandomState) -> Iterator[tuple[_Month, Any]]:
    """Yield each month end, with the word for how the loan that was in each place left, if it did."""

    def with_new_loans(month: _Month, new: Bools) -> _Month:
        term = random.randint(product.terms[:, 0], product.terms[:, 1] + 1)
        amount, weakness = product.amount * random.lognormal(0, 0.6, _LOANS), random.gamma(2, 0.5, _LOANS)
        fresh = _Month(
            month.number.max() + new.cumsum(), term, term * 0, term * 0, amount.round(-2), weakness
        )
        return _Month(
            *(
                np.where(new, first, kept)
                for first, kept in zip(vars(fresh).values(), vars(month).values(), strict=True)
            )
        )

    nothing = np.zeros(_LOANS, int)
    month = with_new_loans(
        _Month(nothing, nothing, nothing, nothing, nothing * 0.0, nothing * 0.0), nothing == 0
    )
    month = replace(month, age=(month.term * random.uniform(size=_LOANS)).astype(int))
    for _ in range(_RUN_IN + _MONTHS + 13):
        luck, age = random.uniform(size=_LOANS), month.age + 1
        behind = np.where(
            month.late == 0, luck < product.slip * month.weakness, luck > _CURE[month.late.clip(max=4)]
        )
        late = np.where(behind, month.late + 1, 0)
        matured = (late == 0) & (month.term > 0) & (age >= month.term)
        closed = (late == 0) & ~matured & (random.uniform(size=_LOANS) < product.closure)
        month = with_new_loans(
            replace(month, age=age, late=late), matured | closed | (late > _WRITE_OFF_MONTHS)
        )
        yield (
            month,
            np.select([matured, closed, late > _WRITE_OFF_MONTHS], ["Matured", "Closed", "Written off"], ""),
        )


def _history(product: Any, months: tuple[_Month, ...], exits: tuple[Any, ...]) -> dict[str, Any]:
    rows = []
    for now, month in enumerate(months):
        left = np.flatnonzero(np.isin(exits[now], ("Matured", "Closed")) & (now > 0))
        rows.append((month.number, np.full(_LOANS, now), product.name, _days(month).astype(str)))
        rows.append(
            (months[now - 1].number[left], np.full(len(left), now), product.name[left], exits[now][left])
        )
    number, date, segment, days = map(np.concatenate, zip(*rows, strict=True))
    return {
        "loan_id": _ids(number),
        "date": pa.array(_month_end(date)),
        "segment": segment,
        "days_past_due": days,
    }


def _export(product: Any, month: _Month, later: tuple[_Month, ...], now: int) -> dict[str, Any]:
    kinds, dated = np.array(list(map(REPAYMENTS.index, product.repayment))), month.term > 0
    terms = Terms(month.term.clip(1), product.rate, kinds, dated)
    # Arrears stop repayment.
    paid = np.minimum(month.age - month.late, month.term - 1).clip(0)
    balance = (month.amount * terms.owed(int(month.term.max()))[np.arange(_LOANS), paid]).round(2)
    corporate, revolving = product.asset_class == "corporate", product.repayment == "revolving"
    # Companies have about two loans each, and they stay with the bank.
    borrower = np.where(corporate, corporate.cumsum() // 2, month.number + _LOANS)
    return {
        "loan_id": _ids(month.number),
        "borrower_id": pa.array([f"CIF-{number:05}" for number in borrower]),
        "segment": product.name,
        "sector": np.where(corporate, np.take(_SECTORS, borrower % len(_SECTORS)), "Households"),
        "asset_class": product.asset_class,
        "repayment": product.repayment,
        "origination_date": pa.array(_month_end(now - month.age)),
        "days_past_due": _days(month),
        "balance": balance,
        "limit": np.where(revolving, (1.4 * month.amount).round(-3), np.nan),
        "collateral": product.collateral,
        "collateral_value": np.where(
            product.collateral != "", (month.amount * (0.7 + month.number % 8 / 10)).round(-3), np.nan
        ),
        "remaining_months": np.where(dated, (month.term - month.age).clip(0), np.nan),
        "interest_rate": product.rate,
        "watchlist": np.where((month.weakness > 3) & (month.age > 6), "yes", "no"),
        "defaulted": np.any([(other.number == month.number) & (other.late > 3) for other in later], axis=0)
        * 1,
    }


def _with_write_offs(
    export: dict[str, Any], product: Any, before: _Month, written_off: Bools
) -> dict[str, Any]:
    """Return the export with the loans that were written off.

    An export keeps a loan for the month in which it is written off, with that status.
    """
    gone = (
        pa.table(_export(product, before, (before,), 0))
        .filter(written_off)
        .select(["loan_id", "segment", "balance", "days_past_due"])
    )
    table = pa.concat_tables(
        [pa.table({k: pa.array(v, from_pandas=True) for k, v in export.items()}), gone],
        promote_options="default",
    )
    status = ["Active"] * _LOANS + ["Written off"] * len(gone)
    return {name: table[name] for name in table.column_names} | {"status": status}


def _days(month: _Month) -> Ints:
    return np.where(month.late > 0, 30 * month.late - month.number % 28, 0)


def _ids(numbers: Ints) -> Any:
    return pa.array([f"SIM-{number:05}" for number in numbers.tolist()])


def _month_end(month: Any) -> Any:
    return (_LAST_MONTH - _MONTHS + month + 1).astype("M8[D]") - 1


def _write(path: Path, columns: dict[str, Any]) -> None:
    check_output(path)
    with draft_for(path) as draft:
        write_csv(draft, list(columns), list(columns.values()))
        publish(draft, path)
