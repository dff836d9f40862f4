"""A loan book as the plain values that a report's Seal holds, and back again."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from xlcredit.capital import Scenario
from xlcredit.capital.economy import PathScenario
from xlcredit.migration import MoveCounts, SemiMarkov
from xlcredit.migration.exits import EXITS
from xlcredit.portfolio.book import LoanBook, Migration
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.opening import Opening
from xlcredit.portfolio.settings import Settings
from xlcredit.portfolio.vintages import Vintage
from xlcredit.report.detail import input_columns, labels_of, loans_from
from xlcredit.report.stored_models import cycle_from, plain_cycle, plain_pools, pools_from


def plain_book(book: LoanBook) -> dict[str, Any]:
    """Return everything but the loans' own columns, ready for JSON."""
    return {
        "settings": asdict(book.settings),
        "regime": book.regime_text,
        "currency": book.currency,
        "history": _plain_migration(book.history),
        "matrix": _plain_migration(book.matrix),
        "segment_matrices": {
            name: _plain_migration(matrix) for name, matrix in book.segment_matrices.items()
        },
        "history_end": book.history_end,
        "pooled": book.pooled and plain_pools(book.pooled),
        "cycle": book.cycle and plain_cycle(book.cycle),
        "written_off": book.written_off and _plain_loans(book.written_off),
        "vintages": book.vintages,
        "opening": book.opening and vars(book.opening),
        "labels": labels_of(book.loans),
    }


def book_from(kept: dict[str, Any], columns: dict[str, Any]) -> LoanBook:
    """Return the book that `plain_book` described, in this release or an earlier one."""
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in kept["settings"].items()
    }
    settings["scenarios"] = tuple(map(_scenario_from, settings["scenarios"]))
    return LoanBook(
        loans_from(columns, kept["labels"]),
        Settings(**settings),
        kept["regime"],
        kept["currency"],
        kept["history"] and _migration_from(kept["history"]),
        kept["matrix"] and _migration_from(kept["matrix"]),
        _loans_from_plain(gone) if (gone := kept.get("written_off")) else None,
        {name: _migration_from(matrix) for name, matrix in kept.get("segment_matrices", {}).items()},
        kept.get("history_end", ""),
        vintages=[Vintage(*vintage) for vintage in kept.get("vintages", ())],
        opening=Opening.from_plain(kept["opening"]) if kept.get("opening") else None,
        pooled=pools_from(kept["pooled"]) if kept.get("pooled") else None,
        cycle=cycle_from(kept["cycle"]) if kept.get("cycle") else None,
    )


def _scenario_from(kept: dict[str, Any]) -> Scenario:
    if "path" not in kept:
        return Scenario(**kept)
    path = tuple((name, tuple(figures)) for name, figures in kept["path"])
    return PathScenario(kept["name"], kept["weight"], kept["severity"], path)


def _plain_loans(loans: Loans) -> dict[str, Any]:
    """Keep only what the report shows of loans that are written off."""
    columns = input_columns(loans)
    return {name: columns[name].to_pylist() for name in ("loan_id", "row", "balance") if name in columns}


def _loans_from_plain(kept: dict[str, Any]) -> Loans:
    kinds = {"loan_id": pa.string(), "row": pa.int64(), "balance": pa.float64()}
    return loans_from({name: pa.array(values, kinds[name]) for name, values in kept.items()}, {})


def _plain_migration(migration: Migration | None) -> dict[str, Any] | None:
    if migration is None:
        return None
    moves = migration.moves
    figures = {"counts": moves.rows()} if isinstance(moves, MoveCounts) else {"hazard": moves.hazard.tolist()}
    return {
        "grades": moves.grades,
        "period_months": migration.period_months,
        "default": migration.default_grades,
        **figures,
        "bounded": None if migration.bounded is None else migration.bounded.tolist(),
        "segments": {name: counts.rows() for name, counts in migration.segments.items()},
    }


def _migration_from(kept: dict[str, Any]) -> Migration:
    grades, default = tuple(kept["grades"]), tuple(kept["default"])
    if "hazard" in kept:
        model, seen = SemiMarkov(grades, np.array(kept["hazard"])), kept.get("bounded")
        return Migration(model, kept["period_months"], default, bounded=np.array(seen) if seen else None)
    segments = {
        name: MoveCounts.from_rows((*grades, *EXITS), rows, default)
        for name, rows in kept.get("segments", {}).items()
    }
    return Migration(
        MoveCounts.from_rows(grades, kept["counts"], default), kept["period_months"], default, segments
    )
