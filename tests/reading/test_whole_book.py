"""Any book, saved in any form that we read, is the same book, and gives the same report."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.forms import WORKBOOKS, save, save_csv
from tests.support.reports import grid
from xlcredit.loaders.book import load_book
from xlcredit.loaders.sources import Request, locate

HEADERS = [
    ["loan_id", "segment", "balance", "days_past_due", "pd", "lgd", "remaining_months"],
    ["Loan No", "Product", "Outstanding Balance", "DPD", "PD", "LGD %", "Remaining Term"],
    [
        "A/C NO.",
        "LOAN TYPE",
        "O/S BALANCE (KSH)",
        "ARREARS (DAYS)",
        "PD (12M)",
        "LGD (%)",
        "MONTHS TO MATURITY",
    ],
]
EUROPEAN = str.maketrans(",.", ".,")
ARABIC = str.maketrans("0123456789.,%", "٠١٢٣٤٥٦٧٨٩٫٬٪")
# How an amount, and then a rate, is written.
STYLES = {
    "numbers": (float, float),
    "text": ("{:.2f}".format, "{:.2%}".format),
    "padded": (" {:,.2f}\u00a0".format, " {:.2%} ".format),
    "shillings": ("KSh {:,.2f}".format, "{:.2%}".format),
    "accounts": (lambda x: f"({-x:,.2f})" if x < 0 else f"{x:,.2f}" if x else "-", "{:.2%}".format),
    "european": (lambda x: f"{x:,.2f}".translate(EUROPEAN), lambda x: f"{x:.4f}".translate(EUROPEAN)),
    "arabic": (lambda x: f"{x:,.2f}".translate(ARABIC), lambda x: f"{x:.2%}".translate(ARABIC)),
}
LOANS = st.tuples(
    st.sampled_from(["Personal", "Café, bar", "=1+1", 'The "big" ones', "Total care", "Average"]),
    st.one_of(st.integers(0, 10**11), st.integers(-500, 500)).map(lambda cents: cents / 100),
    st.sampled_from([0, 0, 1, 30, 91, 400]),
    st.integers(0, 10_000).map(lambda points: points / 10_000),
    st.integers(2, 100),
    st.none() | st.integers(1, 360),
)
IDS = st.sampled_from(["{:05}", "LN-{}", "123456789012345{:03}", "001/{}/25"])


@dataclass
class Form:
    kind: str
    header: list[str]
    style: str
    order: list[int]
    separator: str
    encoding: str
    title: bool
    margin: int
    page: int
    """The loans between one subtotal and the header that follows it, or 0 for a plain list."""
    total: bool


FORMS = st.builds(
    Form,
    st.sampled_from(["csv", "csv", "csv", "parquet", *WORKBOOKS]),
    st.sampled_from(HEADERS),
    st.sampled_from(list(STYLES)),
    st.permutations(range(1, 7)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "windows-1252"]),
    st.booleans(),
    st.integers(0, 2),
    st.sampled_from([0, 0, 2, 3]),
    st.booleans(),
)


def saved(folder, ids, loans, form):
    amount, rate = STYLES[form.style]
    in_percent = "%" in form.header[5]

    def total(label, some):
        return [label, None, amount(round(sum(loan[1] for loan in some), 2)), None, None, None, None]

    rows = [form.header]
    for n, (segment, balance, days, pd, lgd, months) in enumerate(loans):
        if form.page and n and n % form.page == 0:
            rows += [total("Subtotal", loans[n - form.page : n]), [None] * 7, form.header]
        rows.append(
            [ids[n], segment, amount(balance), days, rate(pd), lgd if in_percent else rate(lgd / 100), months]
        )
    if form.kind == "parquet":
        rows = [form.header, *(row for row in rows if row[0] in ids)]
    elif form.total:
        rows += [total("Grand Total", loans), [None] * 7, ["Printed on 31/01/2025", *[None] * 6]]
    rows = [[row[column] for column in (0, *form.order)] for row in rows]
    if form.kind != "parquet":
        titles = [["Loan book as at 31 January 2025"], ["Branch:", "Nairobi"], []] * form.title
        rows = [[None] * form.margin + row for row in [*[[]] * form.margin, *titles, *rows]]
    if form.kind == "csv":
        encoding = "utf-8" if (form.style, form.encoding) == ("arabic", "windows-1252") else form.encoding
        return save_csv(folder / "book.csv", rows, form.separator, encoding)
    return save(folder, form.kind, rows, sheets={"Cover": [["Confidential"]], "January": rows})


@settings(max_examples=120)
@given(st.lists(LOANS, min_size=1, max_size=9).filter(lambda loans: loans[0][1] >= 0), IDS, FORMS)
def test_any_book_in_any_form_reads_back_the_same(loans, id_form, form):
    ids = [id_form.format(n + 1) for n in range(len(loans))]
    with tempfile.TemporaryDirectory() as folder:
        # A book that is mostly in credit is refused unless its sign is stated.
        request = Request(saved(Path(folder), ids, loans, form), None, {"balance_sign": "positive"})
        read = load_book(locate(request)).book.loans
    segments, *figures = zip(*loans, strict=True)
    assert read.loan_id.to_pylist() == ids
    assert tuple(read.segment.labels[code] for code in read.segment.codes) == segments
    found = read.balance, read.days_past_due, read.pd, read.lgd * 100, read.numbers("remaining_months")
    np.testing.assert_allclose(found, np.array(figures, float), rtol=1e-14)


@pytest.mark.parametrize("kind", ["csv", "xls"])
def test_a_printed_report_gives_the_figures_of_a_clean_file_and_says_what_was_done(tmp_path, run, kind):
    loans = [("Personal", 1200.5 * n, 45 * n, 0.02, 45, 12) for n in range(1, 5)]
    ids, out = ["L1", "L2", "L3", "L4"], tmp_path / "out.xlsx"
    clean = Form("csv", HEADERS[0], "numbers", range(1, 7), ",", "utf-8", False, 0, 0, False)
    printed = Form(kind, HEADERS[2], "european", range(1, 7), ";", "utf-16", True, 1, 2, True)
    figures = [
        run("report", saved(tmp_path, ids, loans, form), "-o", out, "--json") for form in (clean, printed)
    ]
    assert json.loads(figures[0][1]) == json.loads(figures[1][1])
    terminal = run("report", saved(tmp_path, ids, loans, printed), "-o", out)[1]
    sheet = " ".join(str(cell) for row in grid(out, "Data quality") for cell in row)
    for words in ("O/S BALANCE (KSH)", "decimal comma", "in percent", "otal: row 8, 13", "eader: row 10"):
        assert (words in terminal, words in sheet) == (True, True), words
