"""Small books for the tests of the rules about loans."""

import io

import pandas as pd

from xlcredit import run_report

MONTH_ENDS = pd.date_range(end="2025-12-31", periods=25, freq="ME").strftime("%Y-%m-%d").tolist()


def frame(text):
    return pd.read_csv(io.StringIO(text), skipinitialspace=True)


def report(text, history=None, **settings):
    return run_report(frame(text) if isinstance(text, str) else text, history, settings)


def said(result):
    return "\n".join(result.figures["warnings"])


def matrix(folder, text, name="matrix.csv"):
    frame(text).to_csv(folder / name, index=False)
    return folder / name


def cohort(name, size, default, leave=0.0, word="Closed"):
    """A wide history in which exactly these shares of the remaining loans default and leave in each month."""
    rows, remaining, dates = [], float(size), len(MONTH_ENDS)
    defaulted = left = 0.0
    for month in range(1, dates):
        counts = (
            round(defaulted + remaining * default) - round(defaulted),
            round(left + remaining * leave) - round(left),
        )
        defaulted, left, remaining = (
            defaulted + remaining * default,
            left + remaining * leave,
            remaining * (1 - default - leave),
        )
        rows += [["A"] * month + ["D"] * (dates - month)] * counts[0]
        rows += [["A"] * month + [word] + [None] * (dates - month - 1)] * counts[1]
    rows += [["A"] * dates] * (size - len(rows))
    history = pd.DataFrame(rows, columns=MONTH_ENDS)
    history.insert(0, "segment", name)
    history.insert(0, "loan_id", [f"{name}{number}" for number in range(size)])
    return history


def survivors(history, **columns):
    return history.loc[history[MONTH_ENDS[-1]] == "A", ["loan_id", "segment"]].assign(
        balance=1000, dpd=0, **columns
    )
