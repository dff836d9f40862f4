"""A report with a migration model that sees the borrower, under three economic paths, and what its pooling costs."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, Failure
from benchmarks.reports import reading_of
from benchmarks.rows import Line, at_most

_SETTINGS = """\
model = "model.xlsx"
[scenarios]
Base = { weight = 0.5, unemployment = [6, 6, 6] }
Boom = { weight = 0.2, unemployment = [5, 4.5, 5] }
Slump = { weight = 0.3, unemployment = [7.5, 8, 7] }
"""
_FITTED, _FITTED_MONTHS, _COMPARED = 15_000, 48, 50_000
_DRIVER = "from benchmarks import lifetime, stopwatch; stopwatch.serve(vars(lifetime))"


def lifetime(bench: Bench) -> Iterator[Line]:
    loans, folder = bench.size(1_000_000), bench.folder / "lifetime"
    once = Bench(bench.folder, bench.scale, 1, bench.cpu)
    once.process("-c", _DRIVER, "write_book", folder, loans)
    files = folder / "loans.csv", folder / "history.csv"
    options = (
        "--history",
        files[1],
        "--settings",
        folder / "settings.toml",
        "-o",
        folder / "report.xlsx",
        "--json",
    )
    ours = bench.process("-m", "xlcredit", "report", files[0], *options)
    if (figures := json.loads(ours.answer))["loans"] != loans or not figures["ecl"]:
        raise Failure(f"The report on {loans:,} loans is not whole: {figures}")
    work = f"`xlcredit report`, {loans:,} loans and {12 * loans:,} history rows, a model with covariates, three paths"
    yield at_most(25, work, ours, "pyarrow reading the two files", reading_of(bench, folder), gib=2)


def write_book(folder: str, loans: str) -> None:
    """Write the loans, a year of their history, the settings, and a model fitted to four years of other loans."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    from xlcredit.lifetime import fit_migration

    root, size, random = Path(folder), int(loans), np.random.default_rng(1)
    root.mkdir(parents=True, exist_ok=True)
    (root / "settings.toml").write_text(_SETTINGS)
    past = pa.concat_tables(_months(min(_FITTED, 3000 + size), _FITTED_MONTHS, 2)).to_pandas()
    fit_migration(
        past, ["score", "debt_ratio", "log_income", "job", "unemployment"], output=root / "model.xlsx"
    )
    plain, names = (
        csv.WriteOptions(quoting_style="none", include_header=False),
        ["loan_id", "date", "days_past_due"],
    )
    with (root / "history.csv").open("wb") as file:
        file.write(f"{','.join(names)}\n".encode())
        for month in _months(size, 12, 3):
            csv.write_csv(month.select(names), file, plain)
    book = month.drop_columns(["date", "unemployment"])
    book = book.append_column("balance", [random.lognormal(11.5, 1.1, size).round(2)])
    book = book.append_column("remaining_months", [random.integers(1, 85, size)])
    csv.write_csv(
        book.append_column("interest_rate", [random.uniform(0.09, 0.24, size).round(4)]), root / "loans.csv"
    )


def pooling_error(folder: str) -> dict[str, float]:
    """Compare the ECL of some of the book's loans, as the whole book's pools give it, with that of their own curves."""
    from dataclasses import replace
    from unittest import mock

    import numpy as np

    from xlcredit.loaders.book import load_book
    from xlcredit.loaders.sources import Request, locate
    from xlcredit.portfolio.classification import classify_loans
    from xlcredit.portfolio.risk import risk_of

    root = Path(folder)
    sources = locate(Request(root / "loans.csv", root / "history.csv", root / "settings.toml"))
    pooled = load_book(sources).book
    unpooled = {
        "_FEWEST_POOLS": 1e9,
        "_MOST_POOLS": 1e9,
        "mean_chain": lambda *_: pooled.matrix and pooled.matrix.moves,
    }
    with mock.patch.multiple("xlcredit.loaders.lifetime.book", **unpooled):  # type: ignore[call-overload]
        exact = load_book(sources).book
    assert pooled.pooled and exact.pooled
    rows = np.arange(min(_COMPARED, len(pooled.loans)))
    own = replace(exact.pooled, today=exact.pooled.today.take(rows))
    losses = []
    for book in (pooled, replace(exact, pooled=own)):
        some = replace(book, loans=book.loans.take(rows))
        risk = risk_of(some, classify_loans(some))
        losses.append(risk.ecl[risk.stage < 3])
    errors = np.abs(losses[0] / losses[1] - 1)
    return {
        "pools": len(pooled.pooled.today),
        "total": float(losses[0].sum() / losses[1].sum() - 1),
        "mean": float(errors.mean()),
        "99th percentile": float(np.quantile(errors, 0.99)),
    }


def _months(size: int, months: int, seed: int) -> Iterator[Any]:
    """Yield the loans at each month end up to 2025. Their arrears follow the borrower, the past and the economy."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    from scipy.special import expit

    random = np.random.default_rng(seed)
    score, debt, income = random.normal(size=(3, size)).round(2)
    job, age = random.integers(0, 4, size), random.integers(12, 60, size)
    risk = -0.6 * score + 0.25 * debt**2 - 0.2 * income + 0.15 * job
    days, clean, relapsed = np.zeros((3, size), np.int32)
    facts = {
        "loan_id": pc.binary_join_element_wise(
            "L", pc.utf8_lpad(pa.array(np.arange(size)).cast("string"), 8, "0"), ""
        ),
        "score": score,
        "debt_ratio": debt,
        "log_income": income,
        "job": pa.array(["Clerk", "Farmer", "Trader", "Driver"]).take(job),
    }
    for month in range(-12, months):
        unemployment = round(6 + 2 * np.sin(month / 7), 2)
        pressure = risk + 0.15 * (unemployment - 6) - 0.005 * (age + month)
        if month >= 0:
            date = str(np.datetime64("2026-02") + (month - months) - np.timedelta64(1, "D"))
            now = {"date": pa.repeat(date, size), "days_past_due": days, "loan_age": age + month}
            yield pa.table({**facts, **now, "unemployment": np.full(size, unemployment)})
        slips = expit(-4.4 + pressure + 0.5 * relapsed + 0.8 * relapsed * (clean < 3))
        late = random.random(size) < np.where(days == 0, slips, expit(-0.8 + days / 60 + pressure / 3))
        relapsed, clean = relapsed | (days > 0), (clean + 1) * (days == 0)
        days = np.where(late, days + 30, 0)


if __name__ == "__main__":
    write_book(sys.argv[1], "1000000")
    print(json.dumps(pooling_error(sys.argv[1]), indent=2))
