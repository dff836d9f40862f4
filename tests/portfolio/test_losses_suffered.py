"""The ECL against the losses that a simulated book goes on to suffer.

The simulation follows each loan month by month in plain Python, and shares no code with the engine. The report sees
only what a bank would give it: today's export, and a history of days past due.
"""

import random
from dataclasses import dataclass, replace

import pandas as pd
import pytest

from xlcredit import run_report

LGD, CARD_LIFE, DATES = 0.6, 36, pd.date_range("2024-01-31", periods=24, freq="ME").strftime("%Y-%m-%d")
# Repayment, the range of terms, the yearly rate, the monthly chance of falling behind, and that of closing.
PRODUCTS = {
    "Mobile": ("annuity", (1, 3), 0.9, 0.12, 0),
    "Housing": ("annuity", (60, 180), 0.12, 0.035, 0.006),
    "Trade": ("bullet", (6, 24), 0.15, 0.05, 0),
    "Plastic": ("revolving", None, 0.3, 0.06, 0.04),
}
CURE = {1: 0.4, 2: 0.25, 3: 0.15}


@dataclass
class Loan:
    name: str
    product: str
    left: int | None
    balance: float
    late: int = 0
    scheduled: float = 0.0


def new_loan(product, number, draw):
    terms, balance = PRODUCTS[product][1], draw.uniform(500, 1500)
    return Loan(f"{product}{number}", product, terms and draw.randint(*terms), balance, 0, balance)


def next_month(loan, draw):
    """Move the loan on, and return the word for how it ended, if it did."""
    repayment, _, rate, slip, closure = PRODUCTS[loan.product]
    if repayment == "annuity" and loan.left > 0:
        interest = rate / 12
        instalment = loan.scheduled * interest / (1 - (1 + interest) ** -loan.left)
        loan.scheduled = loan.scheduled * (1 + interest) - instalment
    if loan.left is not None:
        loan.left -= 1
    if draw.random() < (1 - CURE[loan.late] if loan.late else slip):
        loan.late += 1
        return "Default" if loan.late > 3 else None
    loan.late, loan.balance = 0, loan.scheduled
    if loan.left is not None and loan.left <= 0:
        return "Matured"
    return ("Closed" if loan.left is None else "Prepaid") if draw.random() < closure else None


def loss_suffered(loan, months, draw):
    loan = replace(loan, scheduled=loan.balance)
    for month in range(1, months + 1):
        if ended := next_month(loan, draw):
            return (ended == "Default") * LGD * loan.balance / (1 + PRODUCTS[loan.product][2] / 12) ** month
    return 0.0


@pytest.fixture(scope="module")
def bank():
    draw, count, rows = random.Random(11), iter(range(10**9)), []
    book = [new_loan(product, next(count), draw) for product in PRODUCTS for _ in range(7000)]
    for date in DATES:
        for place, loan in enumerate(book):
            if ended := next_month(loan, draw):
                rows.append((loan.name, loan.product, date, "110" if ended == "Default" else ended))
                loan = book[place] = new_loan(loan.product, next(count), draw)
            rows.append((loan.name, loan.product, date, str(max(0, 30 * loan.late - 10))))
    export = pd.DataFrame(
        {
            "loan_id": loan.name,
            "product": loan.product,
            "balance": loan.balance,
            "days_past_due": max(0, 30 * loan.late - 10),
            "remaining_months": loan.left,
            "repayment": PRODUCTS[loan.product][0],
            "interest_rate": PRODUCTS[loan.product][2],
            "watchlist": place % 3 == 0,
        }
        for place, loan in enumerate(book)
    )
    return book, export, pd.DataFrame(rows, columns=["loan_id", "product", "date", "days_past_due"])


def ratios(bank, history, **settings):
    """Each product's ECL over the losses that it suffers: within 12 months in stage 1, and over life in stage 2."""
    book, export, _ = bank
    loans, draw = (
        run_report(export, history, {"lgd": LGD, "life_months": CARD_LIFE, **settings}).loans,
        random.Random(5),
    )
    horizons = [
        12 if stage == 1 else 400 if loan.left is not None else CARD_LIFE
        for loan, stage in zip(book, loans["stage"], strict=True)
    ]
    suffered = pd.Series(
        [sum(loss_suffered(*pair, draw) for _ in range(5)) / 5 for pair in zip(book, horizons, strict=True)]
    )
    return (
        loans["ecl"].groupby(export["product"]).sum() / suffered.groupby(export["product"]).sum()
    ).to_dict()


def test_each_products_ecl_is_within_5_percent_of_the_losses_that_it_suffers(bank):
    found = ratios(bank, bank[2])
    assert found == pytest.approx(dict.fromkeys(PRODUCTS, 1), abs=0.05)


def test_so_it_is_where_repaid_loans_only_stop(bank):
    """Most exports have no last row for a repaid loan. Early repayment then cannot be told from maturity."""
    history = bank[2]
    found = ratios(bank, history[history["days_past_due"].str.isdigit()])
    assert found.pop("Housing") > 1
    assert found == pytest.approx(dict.fromkeys(found, 1), abs=0.05)


def test_a_quarterly_history_misjudges_short_loans_and_the_report_says_so(bank):
    """Only quarter ends are seen. A defaulted loan stays until the next one, and a repaid loan only stops."""
    monthly, ends = bank[2], DATES[2::3]
    defaults = monthly[monthly["days_past_due"] == "110"]
    seen = monthly[monthly["date"].isin(ends) & monthly["days_past_due"].isin(["0", "20", "50", "80"])]
    history = pd.concat([seen, defaults.assign(date=ends[ends.searchsorted(defaults["date"])])])
    assert any(
        "exposure in Mobile matures within" in w for w in run_report(bank[1], history).figures["warnings"]
    )
    assert ratios(bank, history)["Mobile"] == pytest.approx(1.6, abs=0.1)
    assert ratios(bank, history, departures="repaid")["Mobile"] == pytest.approx(0.9, abs=0.05)
