"""Each figure that the Semi-Markov template takes from Table I, as a formula for either edition."""

from xlcredit.sheets import Book
from xlcredit.templates._entries import guarded
from xlcredit.templates._parts import either
from xlcredit.templates._standalone import grade_names, table_one
from xlcredit.templates._standalone.table_one import FAULT, place


def phi(book: Book, t: int | str, start: str, end: str) -> str:
    """Return the formula for the chance of being in grade `end` after `t`.

    `t` is a few years, or the name of an input.
    """
    if isinstance(t, int):
        plain = table_one.power(str(t), place(start), place(end))
    else:
        plain = f"INDEX(Matrix_at_{t},{place(start)},{place(end)})"
    return either(book, f"SEMIMARKOV_PHI(Matrix,{t},{start},{end})", plain)


def reliability(book: Book, t: str, grade: str) -> str:
    plain = guarded(FAULT, f"1-INDEX(Defaulted,{t}+1,{place(grade)})")
    return either(book, f"RELIABILITY(Matrix,{t},{grade})", plain)


def stay(book: Book, t: str, grade: str, *, as_printed: bool = False) -> str:
    method = ',0,"paper"' if as_printed else ""
    return either(
        book, f"STAY_PROBABILITY(Matrix,{t},{grade}{method})", table_one.stay(t, place(grade), as_printed)
    )


def loan_class(book: Book, grade: str) -> str:
    return either(book, f"LOAN_CLASS({grade})", grade_names.class_of(grade))
