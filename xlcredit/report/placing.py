"""Each loan's grade and age in the migration model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from xlcredit._arrays import Floats, Ints
from xlcredit._text import bare_key, counted, key, listed, unknown
from xlcredit.capital import Regime
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS, class_named, days_of_grade
from xlcredit.errors import MISSING, MissingError
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import Loans, LoansRead
from xlcredit.loaders.settings import Settings
from xlcredit.migration import UNKNOWN_AGE, MoveCounts, fit_semi_markov
from xlcredit.migration.grades import means_no_grade, usual_name
from xlcredit.report.chains import row_ids
from xlcredit.report.evidence import Chain, Record
from xlcredit.report.grading import defaulted_by_grade, is_opinion
from xlcredit.tables.reading import Words
from xlcredit.tables.table import Table


def placed(
    read: LoansRead,
    table: Table,
    chain: Chain,
    history: ReadHistory | None,
    settings: Settings,
    regime: Regime,
    record: Record,
) -> Loans:
    """A loan's grade is the one in its own row, else that of its arrears, else its last in the history."""
    loans, grades = read.loans, chain.moves.grades
    last, age = _from_history(loans, history, chain, settings, regime, record)
    by_days = _by_days(loans, chain, settings, regime)
    state = last if by_days is None else by_days
    field, own = _own_grades(loans, grades, regime, settings, needed=by_days is None)
    graded = np.zeros(len(loans), bool) if own is None else own.codes >= 0
    if own:
        state = np.where(graded, _positions(own.labels, grades, regime)[own.codes], state)

    days = loans.numbers("days_past_due")
    # A loan in default needs no PD, and so no grade of the model.
    default = (days > DEFAULT_AFTER_DAYS) | defaulted_by_grade(loans, regime, settings)
    modelled = np.append(np.isin(grades, chain.default_grades), False)[state]
    if early := int((modelled & ~default & (days <= DEFAULT_AFTER_DAYS) & table.sound()).sum()):
        cure = (
            "the history ends on the report's date, or set as_of"
            if by_days is None
            else "its bands are meant"
        )
        record.warnings.append(
            f"In default by their grade in the model, though not past {DEFAULT_AFTER_DAYS} days: "
            f"{counted(early, 'loan')}. Check that {cure}."
        )

    lost = (state < 0) & ~default & table.sound()
    if lost.any() and (state < 0).all() and not own and by_days is None:
        cure = "Add a grade column"
        if history:
            cure += ", or a loan_id column" if loans.loan_id is None else ", or match the history's ids"
        raise MissingError(
            f"The loans in {table.source} cannot be given the model's grades ({listed(grades)}). {cure}."
        )
    message = f"it fits none of the model's grades ({listed(grades)}). Give it a grade, or use wider bands."
    column = read.mapping.get("grade" if by_days is None else "days_past_due")
    table.complain(np.flatnonzero(lost & ~graded), column, message, MISSING)
    if own:
        for code in np.unique(own.codes[lost & graded]).tolist():
            message = unknown(own.labels[code], grades, "grade of the model")
            table.complain(np.flatnonzero(lost & (own.codes == code)), read.mapping[field], message, MISSING)
    age = np.where((last >= 0) & (last != state), 0, age)
    return replace(loans, state=Words(state.astype(np.int8), list(grades)), age=age)


def _own_grades(
    loans: Loans, grades: Sequence[str], regime: Regime, settings: Settings, *, needed: bool
) -> tuple[str, Words | None]:
    """The field that holds the model's grades. A column of classes beside a model of ratings is not it."""
    for field, words in (("grade", loans.grade), ("loan_class", loans.loan_class)):
        if words and (_positions(words.labels, grades, regime) >= 0).any():
            return field, words
    rated = loans.grade and all(is_opinion(label, regime, settings) for label in loans.grade.labels)
    return "grade", loans.grade if needed and rated else None


def _positions(names: Sequence[str], grades: Sequence[str], regime: Regime) -> Ints:
    """Where each name stands among `grades`, or -1; and three more -1, for the codes that are no grade."""
    known = {key(grade): position for position, grade in enumerate(grades)}
    classes = {
        named: at for at, grade in enumerate(grades) if (named := class_named(grade, regime)) is not None
    }

    def position(name: str) -> int:
        named = class_named(name, regime)
        return known.get(
            key(name), known.get(key(usual_name(name)), -1 if named is None else classes.get(named, -1))
        )

    return np.array([*map(position, names), -1, -1, -1])


def _by_days(loans: Loans, chain: Chain, settings: Settings, regime: Regime) -> Ints | None:
    """Each loan's grade, where the model's grades are bands of days or classes."""
    grades, days = chain.moves.grades, loans.days_past_due
    spans = {grade: (0, 0) if bare_key(grade) == "0" else days_of_grade(grade, regime) for grade in grades}
    performing = [
        grade for grade in grades if grade not in chain.default_grades and not means_no_grade(grade)
    ]
    if days is None or not all(spans[grade] for grade in performing):
        return None
    if [bare_key(grade) for grade in performing] == ["performing"]:
        spans[performing[0]] = 0, DEFAULT_AFTER_DAYS
    state = np.where(days > max(settings.bands), grades.index(chain.default_grades[0]), -1)
    # A day on the edge of two bands, as 90 is of 61-90 and 90+, belongs to the earlier.
    for (first, last), grade in sorted(
        ((span, grade) for grade, span in spans.items() if span), reverse=True
    ):
        state[(days >= first) & (days <= last)] = grades.index(grade)
    return state


def _from_history(
    loans: Loans, read: ReadHistory | None, chain: Chain, settings: Settings, regime: Regime, record: Record
) -> tuple[Ints, Floats]:
    """Each loan's grade at the history's last date, or -1, and its age then, or NaN."""
    ids = row_ids(loans.row) if settings.history_columns and not settings.history else loans.loan_id
    if read is None or ids is None:
        return np.full(len(loans), -1), np.full(len(loans), np.nan)
    codes, ages = read.history.latest(
        fit_semi_markov(chain.moves).tail if isinstance(chain.moves, MoveCounts) else None
    )
    found = pc.fill_null(pc.index_in(ids, value_set=read.ids), -1).to_numpy()
    absent = found < 0
    mostly_absent = absent.mean() > 0.5
    if mostly_absent:
        record.warnings.append(
            f"{counted(absent.sum(), 'loan')} of {len(loans):,} are not in the history, so their time in grade is "
            "unknown. Check that both files write the ids alike."
        )
    elif absent.any():
        record.notes.append(
            ("History", f"Not in the history, and so taken as new: {counted(absent.sum(), 'loan')}.")
        )
    age = np.where(absent, UNKNOWN_AGE if mostly_absent else 0, ages[found])
    age = np.where(
        age == UNKNOWN_AGE, np.nan, age * (read.months or chain.period_months) // chain.period_months
    )
    return np.where(
        absent, -1, _positions(read.history.grades, chain.moves.grades, regime)[codes[found]]
    ), age
