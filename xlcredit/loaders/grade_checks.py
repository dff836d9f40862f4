"""Checks for grades and classes that a loans file lacks, or that the report cannot use."""

from collections.abc import Iterator

import numpy as np

from xlcredit._text import counted, key, listed, quoted
from xlcredit.capital.provisions import class_named, classify, days_of_grade
from xlcredit.errors import MISSING
from xlcredit.loaders.export.content import few_words, mostly
from xlcredit.loaders.export.headers import OTHER_TIME
from xlcredit.loaders.export.reading import sampled, stake
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.record import Remarks
from xlcredit.migration.default_grades import is_lettered
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio import grades as grading
from xlcredit.portfolio.book import LoanBook
from xlcredit.scoring.columns import Categories
from xlcredit.tables.table import Table


def check_grades(book: LoanBook, read: LoansRead, table: Table) -> Remarks:
    """Report the rows whose class cannot be told, and warn of grades that may have been misread."""
    _refuse_unclassed(book, read, table)
    return Remarks([*_unread_classes(book, read, table), *_doubtful_defaults(book)])


def _refuse_unclassed(book: LoanBook, read: LoansRead, table: Table) -> None:
    """Report each row whose grade gives no class, in a file that has no days past due."""
    loans, settings, regime = book.loans, book.settings, book.regime
    if (words := grading.deciding_grades(loans)) is None:
        return
    field = "loan_class" if loans.loan_class else "grade"
    # A file with PDs needs no grades, so ratings that give no class are no fault in it.
    if loans.pd is not None and not _holds_classes(read, field, book):
        return
    grading.check_defaults_known(words.labels, settings)
    unclassed = (grading.class_by_grade(book) < 0) & table.sound()
    unclassed &= ~grading.defaulted_by_grade(book)
    source = read.mapping.get(field)
    for code in np.unique(words.codes[unclassed]).tolist():
        message = "the grade is blank, and the file has no days past due. Fill it in."
        if code >= 0:
            grade = quoted(words.labels[code])
            message = (
                f'the regime has no class for grade {grade}. Set grade_classes.{grade} = "CLASS", with one of '
                f"{listed(regime.names)}, or add a column of days past due."
            )
        table.complain(np.flatnonzero(unclassed & (words.codes == code)), source, message, MISSING)


def _doubtful_defaults(book: LoanBook) -> Iterator[str]:
    """Warn wherever a grade may have been wrongly taken for default, or wrongly not."""
    loans, settings, regime = book.loans, book.settings, book.regime
    scales = [migration.moves.grades for migration in (book.history, book.matrix) if migration]
    columns = list(filter(None, (loans.grade, loans.loan_class)))
    known = {key(grade) for scale in (*scales, *(words.labels for words in columns)) for grade in scale}
    if absent := [quoted(grade) for grade in settings.default_grades if key(grade) not in known]:
        yield f"No loan has the grade {listed(absent)} that default_grades names. Check its spelling."
    if settings.default_grades:
        return
    sound = (loans.numbers("days_past_due") <= DEFAULT_AFTER_DAYS) | (loans.numbers("pd") < 1)
    sound &= ~(loans.numbers("days_past_due") > DEFAULT_AFTER_DAYS)
    for words in columns:
        letter = [
            code
            for code, label in enumerate(words.labels)
            if key(label) == "d" and grading.is_opinion(label, book)
        ]
        if letter and is_lettered(words.labels):
            yield "The grades go on past D, so no letter is taken as default. If one is, set default_grades."
        elif count := int((np.isin(words.codes, letter) & sound).sum()):
            yield (
                f"In default for having grade D, though the arrears or the PD say otherwise: {counted(count, 'loan')}. "
                f'If D is not default, give it a class, as in grade_classes.D = "{regime.names[0]}".'
            )


def _unread_classes(book: LoanBook, read: LoansRead, table: Table) -> Iterator[str]:
    """Warn wherever the bank's own view of a loan may have been skipped or misread."""
    regime = book.regime
    deciding = grading.deciding_grades(book.loans)
    if deciding is not None and (rated := _classed_by_rating(deciding, book)):
        yield (
            f"With no days past due, grades were read as agency ratings, which is no regulator's rule: {rated}. "
            "The setting grade_classes changes that."
        )
    if deciding is not None:
        unclassed = (grading.class_by_grade(book) < 0) & table.sound()
        if count := int((unclassed & ~grading.defaulted_by_grade(book)).sum()):
            yield (
                f"With no days past due and no class for the grade, {regime.names[0]} is assumed for "
                f"{counted(count, 'loan')}. Set grade_classes, or add a column of days past due."
            )
    columns = [name for name in ("grade", "loan_class") if _holds_classes(read, name, book)]
    for name in columns:
        words = getattr(book.loans, name)
        strange = [code for code, label in enumerate(words.labels) if _is_ignored(label, book)]
        if words is not deciding and (count := int(np.isin(words.codes, strange).sum())):
            yield (
                f"In {quoted(read.mapping[name].name)}, the regime has no class "
                f"{listed(quoted(words.labels[code]) for code in strange)}, so it is ignored for "
                f"{counted(count, 'loan')}. Give it a class with the setting grade_classes."
            )
    if not columns:
        yield from _unmapped(read, table, book)


def _holds_classes(read: LoansRead, field: str, book: LoanBook) -> bool:
    words = getattr(book.loans, field)
    return words is not None and (
        "class" in key(read.mapping[field].name)
        or not all(grading.is_opinion(label, book) for label in words.labels)
    )


def _is_ignored(label: str, book: LoanBook) -> bool:
    plain = days_of_grade(label, book.regime) or grading.default_grades([label], book)[0]
    return grading.is_opinion(label, book) and not plain


def _unmapped(read: LoansRead, table: Table, book: LoanBook) -> Iterator[str]:
    """Yield a warning for each unread column of classes that are worse than the arrears."""
    loans, regime = book.loans, book.regime
    taken = [column for name, column in read.mapping.items() if name != "status"]
    aside = set(map(key, (*book.settings.history_columns, *book.settings.ignore_columns)))

    def names_class(word: str) -> bool:
        return class_named(word, regime) is not None

    unnamed = table.unnamed_columns()
    for column in (
        c
        for c in (*table.columns, *unnamed)
        if c not in taken and key(c.name) not in aside and not OTHER_TIME(c)
    ):
        glance = few_words(sampled(column))
        if glance and mostly(glance, names_class, 0.5) and (words := few_words(column)):
            named = np.array([*(class_named(word, regime) or 0 for word in words.labels), 0])[words.codes]
            worse = (named > classify(loans.numbers("days_past_due", 0), regime)) & (loans.balance > 0)
            if worse.any():
                how = (
                    "give it a header" if column in unnamed else f"add --map loan_class={quoted(column.name)}"
                )
                yield (
                    f"The column {quoted(column.name)} seems to hold classes, but was not read. They are worse than "
                    f"the arrears for {stake(loans.balance[worse])}. If it is the bank's own classification, "
                    f"{how}. If not, list it in ignore_columns."
                )


def _classed_by_rating(words: Categories, book: LoanBook) -> str:
    """Return the grades that owe their class to the regime's list of ratings, such as "B, CCC as Substandard"."""
    classes = grading.grade_classes(words.labels, book)
    held = [(words.labels[code], classes[code]) for code in np.unique(words.codes[words.codes >= 0])]
    rated = [(g, c) for g, c in held if grading.is_opinion(g, book) and not days_of_grade(g, book.regime)]
    return "; ".join(
        f"{listed(grades)} as {name}"
        for position, name in enumerate(book.regime.names)
        if (grades := [grade for grade, found in rated if found == position])
    )
