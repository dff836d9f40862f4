"""Simulated sample data. It draws on `Random.random` alone, whose stream Python promises to keep."""

import math
from collections.abc import Mapping
from random import Random
from typing import TypeVar

from xlcredit.sheets.pages import Value

T = TypeVar("T")
Rows = list[list[Value]]


class _Draws(Random):
    def pick(self, weights: Mapping[T, float]) -> T:
        left = self.random() * sum(weights.values())
        for item, weight in weights.items():
            left -= weight
            if left < 0:
                return item
        return next(reversed(list(weights)))

    def step(self, low: int, high: int, step: int = 1) -> int:
        """Return a multiple of `step` from `low` to `high`, more often low than high."""
        return low + step * int(self.random() ** 1.5 * ((high - low) // step + 1))

    def happens(self, log_odds: float) -> bool:
        return self.random() < 1 / (1 + math.exp(-log_odds))


def kuwaiti_applicants(count: int, seed: int = 1) -> Rows:
    """Return rows of an id, the eleven figures of FICO_KW, and the cap."""
    draw, rows = _Draws(seed), Rows()
    for number in range(1, count + 1):
        income = draw.step(600, 3000, 50)
        instalments = round(income * draw.step(5, 42) / 100)
        late = draw.pick({0: 70, 15: 12, 45: 9, 100: 6, 200: 3})
        paid = 0 if late else round(instalments * draw.pick({1.0: 85, 0.6: 10, 0.3: 5}))
        overdue = instalments * math.ceil(late / 30)
        record = [
            draw.step(0, 16),
            draw.step(1, 4),
            draw.pick({0: 85, 1: 11, 2: 4}),
            overdue,
            draw.step(0, 8),
        ]
        other, cap = draw.pick({0: 4, 150: 2, 300: 3, 450: 1}), draw.pick({0.4: 5, 0.3: 1})
        rows.append([f"S{number:03}", income, instalments, instalments, paid, late, *record, other, cap])
    return rows


def kuwaiti_loans(count: int) -> Rows:
    """Return rows of id, days late, years of history, lawsuits, inquiries, instalments to income, and outcome."""
    draw, rows = _Draws(2), Rows()
    for number in range(1, count + 1):
        late, years = draw.pick({0: 70, 15: 12, 45: 9, 100: 6, 200: 3}), draw.step(0, 16)
        lawsuits, inquiries, burden = draw.pick({0: 85, 1: 11, 2: 4}), draw.step(0, 8), draw.step(5, 42) / 100
        bad = draw.happens(-3 + 0.012 * late - 0.12 * years + 0.8 * lawsuits + 0.15 * inquiries + 4 * burden)
        rows.append([f"S{number:03}", late, years, lawsuits, inquiries, burden, "Bad" if bad else "Good"])
    return rows


def kenyan_loans(count: int, occupations: Mapping[str, float]) -> Rows:
    """Return rows of an id, age, gender, occupation, marital status, term and default.

    The default is drawn from Adem et al.'s equation.
    """
    draw, rows = _Draws(3), Rows()
    for number in range(1, count + 1):
        age, term, job = draw.step(21, 60), draw.step(6, 60, 6), draw.pick(dict.fromkeys(occupations, 1))
        female, single = draw.random() < 0.4, draw.random() < 0.4
        bad = draw.happens(
            -0.566 - 0.024 * age - 0.645 * female + occupations[job] + 0.39 * single - 0.021 * term
        )
        person = ["Female" if female else "Male", job, "Single" if single else "Married"]
        rows.append([f"S{number:04}", age, *person, term, int(bad)])
    return rows


def linked_grades(periods: int) -> Rows:
    """Return grades 1 to 4 of a card and a mortgage. The mortgage tends to follow the card, a period later."""
    draw, rows = _Draws(4), Rows()
    card = mortgage = 2
    for _ in range(periods):
        rows.append([card, mortgage])
        mortgage = card if draw.random() < 0.5 else mortgage
        card = min(max(card + draw.pick({-1: 3, 0: 5, 1: 2}), 1), 4)
    return rows


def grade_paths(count: int, periods: int, grades: int, pace: float = 1.0) -> list[list[int]]:
    """Return paths of grades, numbered from 0, of which the last is default.

    A loan that was just downgraded is more likely to be downgraded again.
    """
    draw, default, paths = _Draws(5), grades - 1, []
    for _ in range(count):
        grade, age = draw.pick({grade: (default - grade) ** (1 / pace) for grade in range(default)}), 3
        path = [grade]
        for _ in range(periods):
            worse = (0.025 * pace + 0.012 * grade) * (1 + 6 * 0.45**age * bool(grade))
            move = 0 if grade == default else draw.pick({1: worse, -1: 0.1 * bool(grade), 0: 0.9 - worse})
            grade, age = grade + move, 0 if move else age + 1
            path.append(grade)
        paths.append(path)
    return paths


def loan_book(count: int, months: int) -> tuple[Rows, Rows]:
    """Return loans and their history.

    A loan has an id, borrower, balance, days past due, segment, class, security, months left and rate.
    """
    draw, loans, history = _Draws(6), Rows(), Rows()
    for number, path in enumerate(grade_paths(count, months - 1, 5, pace=0.35), 1):
        days = [0]
        for grade in path:
            days.append(days[-1] + 30 if grade == 4 and days[-1] > 90 else max(30 * grade - 10, 0))
        loan = f"S{number:04}"
        if draw.random() < 0.1:
            balance = draw.step(1_500_000, 6_000_000, 1000)
            terms: list[Value] = ["Housing", "mortgage", round(balance * 1.2), draw.step(60, 216), 0.13]
        else:
            balance = draw.step(20_000, 900_000, 100)
            terms = [draw.pick({"Personal": 2, "Check-off": 1}), "other_retail", None, draw.step(3, 60), 0.17]
        loans.append([loan, f"C{number:04}", balance, days[-1], *terms])
        history.append([loan, *days[1:]])
    return loans, history
