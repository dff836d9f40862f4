"""A loan book as the plain values that a report's Seal holds, and back again."""

from dataclasses import asdict
from typing import Any

import numpy as np

from xlcredit.capital import Scenario
from xlcredit.migration import MoveCounts, SemiMarkov
from xlcredit.portfolio.book import LoanBook, Migration
from xlcredit.portfolio.settings import Settings
from xlcredit.report.detail import labels_of, loans_from


def plain_book(book: LoanBook) -> dict[str, Any]:
    """Return everything but the loans' own columns, ready for JSON."""
    return {
        "settings": asdict(book.settings),
        "regime": book.regime_text,
        "currency": book.currency,
        "history": _plain_migration(book.history),
        "matrix": _plain_migration(book.matrix),
        "labels": labels_of(book.loans),
    }


def book_from(kept: dict[str, Any], columns: dict[str, Any]) -> LoanBook:
    """Return the book that `plain_book` described, in this release or an earlier one."""
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in kept["settings"].items()
    }
    settings["scenarios"] = tuple(Scenario(**scenario) for scenario in settings["scenarios"])
    return LoanBook(
        loans_from(columns, kept["labels"]),
        Settings(**settings),
        kept["regime"],
        kept["currency"],
        _migration_from(kept["history"]),
        _migration_from(kept["matrix"]),
    )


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
    }


def _migration_from(kept: dict[str, Any] | None) -> Migration | None:
    if kept is None:
        return None
    grades, default = tuple(kept["grades"]), tuple(kept["default"])
    if "counts" in kept:
        return Migration(
            MoveCounts.from_rows(grades, kept["counts"], default), kept["period_months"], default
        )
    return Migration(SemiMarkov(grades, np.array(kept["hazard"])), kept["period_months"], default)
