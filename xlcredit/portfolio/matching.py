"""Matches the loans of an earlier report to today's book."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit._ids import positions_of
from xlcredit._text import counted
from xlcredit.capital.curves import numbered
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import classify_loans
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.models import pd_models
from xlcredit.portfolio.opening import ARREARS_EDGES, MOVERS, PD_EDGES, Gone, Mover, Opening, band_of
from xlcredit.scoring.columns import Categories


@dataclass(frozen=True)
class Earlier:
    """What an earlier report said of each of its loans. A figure that it lacked is NaN, and a stage is then 0."""

    book: LoanBook
    exposure: Floats
    loan_class: Ints
    stage: Ints
    ecl: Floats
    pd: Floats


def with_opening(book: LoanBook, earlier: Earlier, opening: Opening) -> LoanBook:
    """Return the book with each loan's opening figures, and with `opening` completed by the loans that are gone."""
    ids, days = earlier.book.loans.loan_id, earlier.book.loans.numbers("days_past_due")
    pd, found = _pd_within(earlier, opening.months), positions_of(book.loans.loan_id, ids)

    # A loan that stays in the export with nothing owed and nothing to draw has been repaid, and has not cured.
    owed = sum(np.abs(book.loans.numbers(field, 0)) for field in ("balance", "limit", "accrued_interest"))
    found = np.where((owed == 0) & (earlier.exposure[found] > 0), -1, found)

    def column(values: Any) -> Any:
        return None if np.isnan(values).all() else np.append(values, np.nan)[found]

    loans = replace(
        book.loans,
        opening_class=Categories(np.append(earlier.loan_class, -1)[found], tuple(opening.classes)),
        opening_days=column(days),
        opening_exposure=column(earlier.exposure),
        opening_stage=np.append(earlier.stage, 0.0)[found] if earlier.stage.any() else None,
        opening_ecl=column(earlier.ecl),
        opening_pd=column(pd),
    )
    gone = np.flatnonzero(np.bincount(found + 1, minlength=len(ids) + 1)[1:] == 0)
    listed = book.written_off
    at = (
        positions_of(ids.take(gone), listed.loan_id)
        if listed and listed.loan_id is not None
        else np.full(len(gone), -1)
    )
    # An export often shows a written-off loan with no balance. It then lost what it owed at the opening.
    stated = np.append(listed.balance if listed else [], 0)[at]
    lost = np.where(stated > 0, stated, earlier.exposure[gone]) * (at >= 0)
    bands = band_of(days[gone], ARREARS_EDGES), band_of(pd[gone], PD_EDGES)
    keys = np.array([at >= 0, earlier.stage[gone], earlier.loan_class[gone], *bands], int)
    pool, member = numbered(np.ravel_multi_index(tuple(keys + 1), (3, 5, len(opening.classes) + 1, 7, 7)))
    amounts = np.ones(len(gone)), earlier.exposure[gone], earlier.ecl[gone], pd[gone], lost
    sums = np.array([sums_by(pool, np.nan_to_num(values), len(member)) for values in amounts])
    pools = [
        Gone(*key, *total) for key, total in zip(keys[:, member].T.tolist(), sums.T.tolist(), strict=True)
    ]
    largest = [
        Mover(
            ids[loan].as_py(),
            int(earlier.stage[loan]),
            "Written off" if at[n] >= 0 else "Repaid",
            earlier.ecl[loan],
            0,
        )
        for n in np.argsort(-np.nan_to_num(earlier.ecl[gone]), kind="stable")[:MOVERS]
        if earlier.ecl[loan := int(gone[n])] > 0
    ]
    doubts = [*opening.doubts, *_doubts(book, earlier.book, np.flatnonzero((found < 0) & (owed > 0)), gone)]
    return replace(
        book, loans=loans, opening=replace(opening, gone=pools, largest_gone=largest, doubts=doubts)
    )


def _doubts(book: LoanBook, old: LoanBook, new: Ints, gone: Ints) -> Iterator[str]:
    def stake(loans: Loans, which: Any) -> str:
        return f"{counted(len(loans.balance[which]), 'loan')} with {loans.balance[which].sum():,.0f}"

    new_ids = book.loans.loan_id.take(new)
    if (respelt := new[_among(_bare(new_ids), _bare(old.loans.loan_id.take(gone)))]).size:
        yield (
            "Counted as repaid and new, though their ids differ from last period's only in capitals, marks or "
            f"leading zeros: {stake(book.loans, respelt)}. Write the ids alike in both exports."
        )
    lost = old.written_off.loan_id if old.written_off else old.loans.loan_id[:0]
    if (back := new[_among(new_ids, lost)]).size:
        yield f"Written off last period, and now counted as new: {stake(book.loans, back)}."
    if listed := book.written_off:
        strangers = ~_among(listed.loan_id, old.loans.loan_id) & ~_among(listed.loan_id, lost)
        if listed.balance[strangers].any():
            yield (
                f"Written off, but not in the previous report, and so not in the charge: {stake(listed, strangers)}. "
                "Add them to the charge if they were written off in this period."
            )


def _bare(ids: Any) -> Any:
    return pc.utf8_ltrim(pc.replace_substring_regex(pc.utf8_upper(ids), r"\.0+$|[^\pL\pN]", ""), "0")


def _among(ids: Any, others: Any) -> Bools:
    return positions_of(ids, others) >= 0


def _pd_within(earlier: Earlier, months: int) -> Floats:
    """Return each performing loan's chance of default within `months`, as the earlier report saw it.

    A loan in arrears may default next month, and a current one cannot, so a model's own curve spreads the year's PD.
    """
    pd = np.where((earlier.stage == 3) | (months == 0), np.nan, earlier.pd)
    within: Floats = 1 - (1 - pd) ** (months / 12)
    models = (
        pd_models(earlier.book, classify_loans(earlier.book)) if earlier.book.loans.state and months else []
    )
    for model in models:
        curves = model.curves.cumulative(-(-months // 12))
        curves = curves.reshape(-1, curves.shape[2])
        times = np.arange(curves.shape[1]) * model.curves.period_months
        part = share([np.interp(months, times, curve) for curve in curves], curves[:, model.curves.per_year])
        within[model.loans] = np.minimum(pd[model.loans] * part[model.state], 1)
    return within
