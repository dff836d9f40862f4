"""A simulated Kenyan consumer book, as the three files that a bank would bring."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.special import ndtr

from xlcredit._files import check_output, draft_for, publish, write_whole
from xlcredit.loaders.sources import Request
from xlcredit.migration import simulate_merton
from xlcredit.migration.merton import THRESHOLDS
from xlcredit.sheets.csv_files import write_csv

_LOANS, _MONTHS, _SEED = 3_000, 36, 2025
_LAST_MONTH = np.datetime64("2025-12")
# Share of loans, asset class, median balance, longest term, interest rate, LGD.
_PRODUCTS = {
    "Salary loan": (0.50, "other_retail", 380_000, 60, 0.16, 0.55),
    "Asset finance": (0.17, "other_retail", 1_100_000, 48, 0.145, 0.40),
    "Credit card": (0.28, "qrre", 70_000, 0, 0.30, 0.75),
    "Mortgage": (0.05, "mortgage", 5_500_000, 240, 0.13, 0.20),
}
_SETTINGS = """\
# Settings for the simulated book. docs/settings.md lists them all.
format = 1
bank = "simulated book"
as_of = 2025-12-31
regime = "kenya"
currency = "KES"
history = "history.csv"
tier1_capital = 330_000_000
total_capital = 420_000_000
other_rwa = 700_000_000
realisable_share = 0.7

[scenarios]
Base = { weight = 0.5, severity = 0 }
Upside = { weight = 0.2, severity = -1 }
Downside = { weight = 0.3, severity = 1.28 }
"""


def write_demo_inputs(folder: Path) -> Request:
    """Ratings follow Merton's model. Borrowers differ in volatility, which is why time in a grade matters."""
    write_whole(folder / "settings.toml", _SETTINGS.encode())
    random = np.random.RandomState(_SEED)
    start, volatility = random.uniform(150, 198, _LOANS), random.uniform(0.04, 0.20, _LOANS)
    paths = simulate_merton(
        _LOANS, _MONTHS + 12, period_years=1 / 12, drift=0.02, volatility=volatility, start=start, seed=_SEED
    )
    default, loans = len(paths.grades) - 1, np.arange(_LOANS)
    on_book = random.randint(1, _MONTHS + 1, _LOANS)
    now, months = paths.codes[loans, on_book], np.arange(_MONTHS + 1)
    ids = pa.array([f"SIM-{number:05}" for number in loans + 1])

    loan, month = np.nonzero(months <= on_book[:, None])
    ends = (_LAST_MONTH - (on_book[loan] - month) + 1).astype("M8[D]") - 1
    _write(
        folder / "history.csv",
        {
            "loan_id": ids.take(loan),
            "date": pa.array(ends),
            "grade": np.take(paths.grades, paths.codes[loan, month]),
        },
    )

    product = random.choice(len(_PRODUCTS), _LOANS, p=[figures[0] for figures in _PRODUCTS.values()])
    _, asset_class, median, longest, rate, lgd = (
        np.array(column)[product] for column in zip(*_PRODUCTS.values(), strict=True)
    )
    balance = (median * random.lognormal(0, 0.6, _LOANS)).round(2)
    in_default = ((paths.codes[:, months] == default) & (months <= on_book[:, None])).sum(axis=1)
    arrears = np.select([now == default, now == default - 1], [60 + 30 * in_default, 30], 0) + random.randint(
        1, 31, _LOANS
    )
    secured = lgd <= 0.4
    first_passage = 2 * ndtr(np.log(THRESHOLDS[-1] / start) / 0.17)
    columns = {
        "loan_id": ids,
        "segment": np.take(list(_PRODUCTS), product),
        "asset_class": asset_class,
        "grade": np.take(paths.grades, now),
        "days_past_due": arrears * ((now >= default - 1) | (random.uniform(size=_LOANS) < 0.03 * now)),
        "balance": balance,
        "limit": np.where(longest == 0, np.ceil(balance / 50_000) * 50_000, np.nan),
        "collateral_value": np.where(secured, (balance * random.uniform(0.8, 1.6, _LOANS)).round(-3), np.nan),
        "remaining_months": np.where(longest > 0, np.ceil(longest * random.uniform(0.1, 1, _LOANS)), np.nan),
        "interest_rate": (rate + 0.005 * random.randint(-2, 3, _LOANS)).round(4),
        "lgd": lgd,
        "origination_pd": first_passage.round(4),
        "defaulted": (paths.codes[loans, on_book + 12] == default) * 1,
    }
    _write(folder / "loans.csv", columns)
    return Request(folder / "loans.csv", settings=folder / "settings.toml")


def _write(path: Path, columns: dict[str, object]) -> None:
    check_output(path)
    with draft_for(path) as draft:
        write_csv(draft, list(columns), list(columns.values()))
        publish(draft, path)
