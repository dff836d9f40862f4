"""A simulated bank whose loans move by known coefficients. It shares no code with the engine."""

import numpy as np
import pandas as pd

GRADES = ("Good", "Watch", "Default", "Repaid")
GOOD, WATCH, DEFAULT, REPAID = range(4)
# (from, to): the intercept, and the slopes of score, unemployment - 6 and loan age in months. A period is a quarter.
MOVES = {
    (GOOD, WATCH): (-2.6, -0.6, 0.15, -0.010),
    (GOOD, DEFAULT): (-4.4, -0.8, 0.25, 0.0),
    (GOOD, REPAID): (-3.2, 0.3, -0.10, 0.008),
    (WATCH, GOOD): (-0.8, 0.3, -0.10, 0.0),
    (WATCH, DEFAULT): (-1.2, -0.4, 0.20, 0.0),
}
FARMER_TO_WATCH, RELAPSE_TO_WATCH, LONGER_IN_WATCH = 0.5, 0.7, -0.8
"""What a farmer and a loan that was in Watch add to that move, and what a second quarter there adds to default."""
UNEMPLOYMENT = 6 + 2 * np.sin(np.arange(41) / 3)


def step(loans, unemployment, random):
    """Move every loan on by one quarter, in place."""
    grade = loans["grade"]
    odds = np.eye(4)[grade]
    for (start, end), (intercept, of_score, of_jobs, of_age) in MOVES.items():
        log_odds = (
            intercept + of_score * loans["score"] + of_jobs * (unemployment - 6) + of_age * loans["age"]
        )
        if (start, end) == (GOOD, WATCH):
            log_odds = (
                log_odds + FARMER_TO_WATCH * loans["farmer"] + RELAPSE_TO_WATCH * (loans["previous"] == WATCH)
            )
        if (start, end) == (WATCH, DEFAULT):
            log_odds = log_odds + LONGER_IN_WATCH * (loans["time"] > 0)
        odds[grade == start, end] = np.exp(log_odds[grade == start])
    reached = odds.cumsum(axis=1)
    after = (random.random(len(grade))[:, None] * reached[:, -1:] > reached).sum(axis=1)
    loans["previous"] = np.where(after == grade, loans["previous"], grade)
    loans["time"] = np.where(after == grade, loans["time"] + 1, 0)
    loans["grade"], loans["age"] = after, loans["age"] + 3


def new_loans(size, random):
    zeros = np.zeros(size, int)
    facts = {"score": random.normal(size=size).round(2), "farmer": random.random(size) < 0.3}
    return {"grade": zeros, "previous": zeros - 1, "time": zeros, "age": zeros, **facts}


def history(size, seed=1):
    """Return a long history of 41 quarter ends. Loans begin at any date, and some leave with no reason given."""
    random = np.random.default_rng(seed)
    loans, begins = new_loans(size, random), random.integers(1, 36, size)
    ends, rows, ended = begins + random.geometric(0.03, size), [], np.zeros(size, bool)
    dates = pd.date_range("2015-12-31", periods=41, freq="QE")
    for date in range(1, 41):
        for name in ("grade", "time", "age"):
            loans[name] = np.where(begins == date, 0, loans[name])
        loans["previous"] = np.where(begins == date, -1, loans["previous"])
        seen = (begins <= date) & (date <= ends) & ~ended
        rows.append(table(loans).assign(date=f"{dates[date]:%Y-%m-%d}")[seen])
        ended |= seen & (loans["grade"] >= DEFAULT)
        step(loans, UNEMPLOYMENT[date], random)
    macro = pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "unemployment": UNEMPLOYMENT})
    return pd.concat(rows, ignore_index=True).drop(columns=["time_in_grade", "previous_grade"]), macro


def table(loans):
    return pd.DataFrame(
        {
            "loan_id": [f"L{number}" for number in range(len(loans["grade"]))],
            "grade": np.array(GRADES)[loans["grade"]],
            "previous_grade": np.array([*GRADES, None])[loans["previous"]],
            "time_in_grade": loans["time"],
            "loan_age": loans["age"],
            "score": loans["score"],
            "job": np.where(loans["farmer"], "Farmer", "Clerk"),
        }
    )


def book(size, seed=2):
    """Return performing loans that have run for two years."""
    random = np.random.default_rng(seed)
    loans = new_loans(3 * size, random)
    for _ in range(8):
        step(loans, 6, random)
    kept = np.flatnonzero(loans["grade"] < DEFAULT)[:size]
    return {name: values[kept] for name, values in loans.items()}


def future(loans, yearly_unemployment, copies, seed=3):
    """Return `[loan, quarter]`: the share of each loan's copies that default in that quarter."""
    random = np.random.default_rng(seed)
    many, shares = {name: np.repeat(values, copies) for name, values in loans.items()}, []
    for unemployment in np.repeat(yearly_unemployment, 4):
        step(many, unemployment, random)
        shares.append((many["grade"] == DEFAULT).reshape(-1, copies).mean(axis=1))
    return np.diff(np.array(shares).T, prepend=0)
