"""A simulated book with known totals, written in many untidy ways. A wrong total is never given in silence."""

import datetime as dt
import os
import random
import string
from itertools import pairwise

import pytest

from tests.reading.exports import load
from tests.reading.forms import save, save_csv
from xlcredit.errors import InputError

BOOKS = int(os.environ.get("XLCREDIT_BOOKS", "120"))
ONCE_WRONG = (363, 478, 498, 597, 711, 1269)


def kenyan_rate(days):
    return 0.01 if days <= 30 else 0.03 if days <= 90 else 0.2 if days <= 180 else 1


class Export:
    """Each trap leaves in `causes` the words of which a message must use one."""

    def __init__(self, seed):
        self.random = r = random.Random(seed)
        self.size = size = r.choice([8, 20, 60])
        self.owed = [round(r.lognormvariate(11, 1), r.choice([2, -3])) + 1_000 for _ in range(size)]
        self.days = [0, 0, 120, *(r.choice([0, 0, 0, r.randint(1, 500)]) for _ in range(size - 3))]
        self.counts = [1.0] * size
        self.names = {
            "id": self.header("Loan No", "Account Number", "CONTRACT_REF"),
            "balance": self.header("Balance", "Outstanding Amount", "O/S Balance", invented=0.05),
            "days": self.header("DPD", "Days in arrears", "DELINQ_DAYS", invented=0.15),
        }
        ids = [f"{r.choice('KM')}{n:04d}" for n in r.sample(range(9_999), size)]
        self.columns = dict(zip(self.names.values(), (ids, list(self.owed), self.days), strict=True))
        self.causes = [self.names["balance"], self.names["days"]]
        self.titles, self.sheets = [], {}

    def header(self, *usual, invented=0.4):
        if self.random.random() < invented or not usual:
            return "".join(self.random.choices("QXZJKVW", k=5)) + self.random.choice(string.ascii_uppercase)
        return self.random.choice(usual)

    def mark(self, header, usual, odd, counts):
        rows = self.random.sample(range(3, self.size), self.random.randint(1, 2))
        self.columns[header] = [odd if row in rows else usual for row in range(self.size)]
        for row in rows:
            self.counts[row] *= counts
        self.causes.append(header)

    def harmless_columns(self):
        r = self.random
        cells = (
            lambda: r.choice(["Amina Hassan", "J. Otieno", "Total Motors Ltd"]),
            lambda: r.choice(["NBO", "MSA", "KSM"]),
            lambda: r.randint(21, 70),
            lambda: r.choice([12, 24, 36]),
            lambda: str(dt.date(2020, 1, 1) + dt.timedelta(r.randint(0, 2_000))),
        )
        for cell in r.sample(cells, r.randint(0, 4)):
            self.columns[self.header()] = [cell() for _ in range(self.size)]

    def currencies(self):
        self.mark(self.header("Currency", "CCY_CD"), "KES", self.random.choice(["USD", "EUR"]), 130)
        self.causes.append("exchange_rates")

    def credits(self):
        self.mark(
            self.header("Dr/Cr", "Sign"),
            *self.random.choice([("DR", "CR"), ("D", "C"), ("Debit", "Credit")]),
            0,
        )

    def write_offs(self):
        self.mark(
            self.header("Status", "ACCT_STATE"),
            "Active",
            self.random.choice(["Written off", "CHARGED-OFF"]),
            0,
        )

    def classes(self):
        self.columns["Classification"] = ["Normal"] * self.size

    def negative(self):
        self.columns[self.names["balance"]] = [-owed for owed in self.columns[self.names["balance"]]]

    def unit(self):
        title, unit = self.random.choice(
            [("KES '000", 1e3), ("Loans (KES Mn)", 1e6), ("Amounts in lakhs", 1e5)]
        )
        self.titles.append([title])
        self.columns[self.names["balance"]] = [owed / unit for owed in self.columns[self.names["balance"]]]
        self.causes.append("amount_unit")

    def rows(self):
        order = self.random.sample(list(self.columns), len(self.columns))
        if self.random.random() < 0.7:
            order.sort(key=lambda name: name != self.names["id"])
        return order, [list(row) for row in zip(*map(self.columns.get, order), strict=True)]

    def subtotals(self, header, rows):
        r, at = self.random, header.index(self.names["balance"])
        cuts = [0, *sorted(r.sample(range(2, len(rows) - 1, 2), r.randint(0, 2))), len(rows)]
        label, on_top, full = (
            r.choice(["Subtotal", "0{} BRANCH", "B00{}", None]),
            r.random() < 0.5,
            r.random() < 0.5,
        )
        laid_out = []
        for number, (start, end) in enumerate(pairwise(cuts)):
            total = list(rows[start]) if full else [None] * len(header)
            total[header.index(self.names["id"])] = label and label.format(number)
            total[at] = round(sum(row[at] for row in rows[start:end]), 8)
            laid_out += [total, *rows[start:end]] if on_top else [*rows[start:end], total]
        self.causes += ["total", "row "]
        return header, laid_out

    def months(self, header, rows):
        name = self.header("Reporting Date", "Month")
        self.causes += [name, "is also in row"]
        return [*header, name], [
            [*row, day] for day in ("2025-10-31", "2025-11-30", "2025-12-31") for row in rows
        ]

    def second_sheet(self, header, rows):
        cut = self.random.randint(4, len(rows) - 2)
        other = self.random.choice([[header], [], [[self.header() for _ in header]]])
        self.sheets[name := self.header("Overdrafts", "Sheet2")] = other + rows[cut:]
        self.causes.append(name)
        return header, rows[:cut]

    def write(self, folder):
        r = self.random
        self.harmless_columns()
        traps = [self.currencies, self.credits, self.write_offs, self.classes, self.negative, self.unit]
        for trap in r.sample(traps, r.choice([0, 1, 1, 2])):
            trap()
        header, rows = self.rows()
        if layout := r.choice([None, self.subtotals, self.months, self.second_sheet]):
            header, rows = layout(header, rows)
        rows = [*self.titles, header, *rows]
        if self.sheets or r.random() < 0.3:
            return save(folder, "xlsx", sheets={"Loans": rows, **self.sheets})
        return save_csv(folder / "loans.csv", rows, r.choice(",;\t|"))

    @property
    def totals(self):
        exposure = [owed * counts for owed, counts in zip(self.owed, self.counts, strict=True)]
        return sum(exposure), sum(e * kenyan_rate(days) for e, days in zip(exposure, self.days, strict=True))


def outcome(seed, folder):
    export = Export(seed)
    path = export.write(folder)
    try:
        found = load(path, **({"exchange_rates": {"USD": 130, "EUR": 130}} if seed % 2 else {}))
    except InputError as error:
        said, result = str(error), "stopped"
    else:
        if found.totals == pytest.approx(export.totals, rel=1e-7):
            return "right"
        said, result = found.warnings, "warned"
    return (
        result if any(cause in said for cause in export.causes) else f"seed {seed} is wrong, and says: {said}"
    )


def test_the_totals_are_right_or_the_cause_is_named(tmp_path):
    outcomes = [outcome(seed, tmp_path) for seed in (*range(BOOKS), *ONCE_WRONG)]
    print({kind: outcomes.count(kind) for kind in ("right", "warned", "stopped")})
    assert [found for found in outcomes if found.startswith("seed")] == []
    # A reader that refused every file would pass the line above.
    assert outcomes.count("right") > BOOKS / 5
