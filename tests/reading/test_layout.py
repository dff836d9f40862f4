"""Tables laid out for people. In each sample, the rows marked + are the data, and no others."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reading.forms import save
from xlcredit._measures import AMOUNT, FRACTION
from xlcredit.errors import MissingError
from xlcredit.tables.files import read_table
from xlcredit.tables.layout import table_from_grid

EXPECTED = ("loan no", "balance", "outstanding balance", "dpd", "days past due", "lgd", "grade", "customer")
SAMPLES = {
    "titles, empty rows, a total and footnotes": """
        Umoja Bank
        Loan book as at 31 January 2025

        Loan No|Balance|DPD
        +L1|100|0

        +L2|250|40
        TOTAL|350

        * Excludes staff loans
        Note: balances| in shillings| exclude interest
        Prepared by:|Credit|Checked by:
        (2 rows affected)""",
    "labelled values above a narrow table": """
        Branch:|Nairobi
        Date:|31/01/2025
        Loan No|Balance
        +L1|100
        +L2|250
        Number of loans:|2""",
    "a summary above the table": """
        Class|Count|Amount
        Normal|1|100
        Watch|1|250

        Loan No|Balance|DPD
        +L1|100|0
        +L2|250|40""",
    "a summary under the total": """
        Loan No|Balance|DPD
        +L1|100|0
        +L2|250|40
        +L3|1|0
        +L4|2|0
        Total|353

        Class|Count|Amount
        Normal|3|103
        Watch|1|250""",
    "pages, headings and subtotals": """
        Umoja Bank||Page 1
        Loan No|Customer|Balance|DPD
        Branch: Nairobi
        +L1|Achieng|100|0
        +L2|Total Kenya Ltd|250|40
        Total for Nairobi||350
        Mombasa
        +L3|TOTAL|70|0
        Umoja Bank||Page 2
        Loan No|Customer|Balance|DPD
        +L4|Kamau|15|5
        |Mombasa Total|85
        Grand Total||435|45""",
    "subtotals that fill every column": """
        Loan No|Balance|DPD
        +L1|100|0
        +L2|250|40
        Total Nairobi|350|40
        +L3|70|5
        Mombasa Total|70|5
        Sub-total|420|45""",
    "subtotals as Excel's Subtotal command writes them": """
        Branch|Loan No|Balance|DPD
        +Nairobi|1001|100|0
        +Nairobi|1002|250|40
        Nairobi Total||350
        +Kisumu|1003|70|5
        Kisumu Total||70
        Grand Total||420""",
    "a subtotal's label beside its branch's code": """
        Branch|Loan No|Balance|DPD
        +B01|L1|100|0
        +B01|L2|250|40
        B01|Total|350|40
        +B02|L3|70|5
        B02|Total|70|5""",
    "totals with no label": """
        Loan No|Balance|DPD
        +L1|100|0
        +L2|250|40
        |350
        +L3|70|5
        +L4|11|5
        |81
        |431|50""",
    "subtotals labelled with the branch alone": """
        Loan No|Balance|DPD
        +L1|100|0
        +L2|250|40
        Nairobi|350
        +L3|70|5
        +L4|11|5
        Kisumu|81""",
    "a pivot table, with totals above their rows": """
        Loan No|Balance|DPD
        Nairobi|350
        +L1|100|0
        +L2|250|40
        Kisumu|81
        +L3|70|5
        +L4|11|5""",
    "a total at the top": """
        Loan No|Balance|DPD
        Total|350|40
        +L1|100|0
        +L2|250|40""",
    "a total with a count among numbered loans": """
        Customer|Loan No|Balance|DPD
        +Achieng|1|100|0
        +Kamau|2|250|40
        Total|2|350|40""",
    "totals in Arabic and Swahili": """
        Loan No|Balance|DPD
        +L1|100|0
        المجموع|100|0
        +L2|250|40
        Jumla|250|40
        الإجمالي العام|350|40""",
    "a total's label in the margin": """
        |Loan No|Balance
        +|1|100
        +|2|250
        Total||350""",
    "borrowers whose names look like totals or notes": """
        Customer|Balance|DPD|LGD
        +Achieng|100|0|0.4
        +Total Kenya Ltd|250|40|0.4
        +Source Energy Ltd|75|0
        +Page Turners|18|0
        +Ruiru Total|90|0|0.4
        +Total Security Ltd|64|0
        +Notes and Coins Ltd|3|0|0.4
        +Jumla Traders|7|0|0.4
        +Kamau|1|0|0.4
        +Wanjiru|2|0|0.4
        +Total Kenya Plc|33|0|0.4""",
    "a borrower called Total whose balance happens to be the sum": """
        Loan No|Customer|Balance|DPD
        +L1|Achieng|100|0
        +L2|Kamau|200|0
        +L3|Total|300|0
        +L4|Total Kenya Ltd|600""",
    "a numbered borrower whose balance happens to be the sum": """
        Loan No|Customer|Balance|DPD
        +1|Achieng|100|0
        +2|Kamau|200|0
        +3|Total Kenya Ltd|300|0""",
    "a segment called Total care": """
        Segment|Loan No|Balance|DPD
        +Total care|1|100|0
        +Total care|2|100|0
        +Total care|3|200|0
        +Basic|4|50|0
        Total||450""",
    "ids that hold the word": """
        Loan No|Balance|DPD
        +TOTAL-1|100|0
        +TOTAL-2|100|0
        +#3|200
        +TOTAL-4|400|0""",
    "loans with faults, which must be reported and not dropped": """
        Loan No|Balance|DPD
        +L1|unknown|pending
        +L2|100|0
        +L3
        +|75|0
        +L5|#N/A
        +STAFF|12|0
        +L6|1|0
        +L7|2|0
        +L8|3|0""",
    "a name without figures among names": """
        Customer|Balance|DPD
        +Achieng|100|0
        +Kamau
        +Wanjiru|250|40""",
    "headings among names": """
        Customer|Balance|DPD
        Nairobi
        +Achieng|100|0
        +Kamau|250|40
        Total Nairobi|350
        Kisumu
        +Wanjiru|70|5
        Total Kisumu|70""",
    "a first row of words beside a remark with no header": """
        Loan No|Grade|Customer
        +A|Watch|Achieng|see file
        +B|Normal|Kamau
        +C|Normal|Wanjiru""",
    "a model's terms": """
        term|coefficient
        +Intercept|-1
        +total_income|0.5
        +Total debt|0.25
        +Debt total|0.125""",
    "rules drawn by a database": """
        Loan No|Balance|DPD
        -------|-------|---
        +L1|100|0
        +L2|250|40""",
}


def grid(sample):
    lines = [line.strip() for line in sample.split("\n")[1:]]
    rows = [[cell or None for cell in line.removeprefix("+").split("|")] for line in lines]
    return rows, [number for number, line in enumerate(lines, 1) if line.startswith("+")]


def typed(rows):
    return [[float(c) if c and c.replace(".", "").isdigit() else c for c in row] for row in rows]


@pytest.fixture(params=["cells", "csv", "padded csv", "xlsx"])
def read(request, tmp_path):
    def read(rows, expected=EXPECTED):
        width = max(map(len, rows))
        padded = [[*row, *[None] * (width - len(row))] for row in rows]
        if request.param == "cells":
            return table_from_grid(typed(padded), "range", expected)
        kind = request.param.split()[-1]
        saved = {"csv": rows, "padded csv": padded, "xlsx": typed(rows)}[request.param]
        return read_table(save(tmp_path, kind, saved), expected)

    return read


@pytest.mark.parametrize("name", SAMPLES)
def test_the_data_is_found_and_every_other_row_is_accounted_for(read, name):
    rows, data = grid(SAMPLES[name])
    table = read(rows)
    assert table.rows.tolist() == data
    assert not [problem for problem in table.problems if "more cells" not in problem.message]
    others = {number for number, row in enumerate(rows, 1) if any(row)} - set(data) - {data[0] - 1}
    assert len(others - {row.row for row in table.passed_over}) <= 1  # the header, where a heading follows it


def test_each_row_passed_over_is_named_for_what_it_is(read):
    table = read(grid(SAMPLES["pages, headings and subtotals"])[0])
    kinds = {row.row: row.kind for row in table.passed_over}
    totals = dict.fromkeys((6, 12, 13), "total")
    assert kinds == {1: "title", 3: "note", 7: "note", 9: "title", 10: "repeated header", **totals}


@pytest.mark.parametrize(
    "sample",
    [
        "\nCustomer|Balance|DPD\nAchieng|100|0\nKamau|250|40\n+Total Nairobi|350|40\nWanjiru|1|0",
        "\nCustomer|Balance|DPD\nAchieng|100|0\n+Ruiru Total|250\nWanjiru|1|0",
        "\nLoan No|Balance|DPD\nL1|100|0\nL2|250|40\n+|350|40\nL3|1|0",
        "\nLoan No|Balance|DPD\nL1|100|0\nL2|250|40\n+Nairobi|350|40\nL3|1|0",
        "\nterm|coefficient\nIntercept|1\n+total|0.5\nage|0.25",
    ],
)
def test_a_row_that_could_be_a_total_or_a_loan_is_asked_about(read, sample):
    rows, doubtful = grid(sample)
    problems = read(rows).problems
    assert [problem.row for problem in problems] == doubtful
    assert "could be a total" in problems[0].message


@pytest.mark.parametrize(
    "header",
    [
        "\nLoan|Outstanding|Days\nNo|Balance|Past Due",
        "\nLoan No|Position\n|Balance|DPD",
        "\nDetails|Position\nLoan No|Balance|DPD",
        "\nLoan No|Balance|DPD\n|KSh|days",
        "\nUmoja Bank|Confidential\nLoan No|Balance|DPD",
        "\n LOAN_NO |Balance (KSh)|D.P.D.",
    ],
)
def test_headers_of_one_row_or_two(read, header):
    table = read(grid(header + "\nL1|100|0\nL2|250|40")[0])
    assert table.numbers(table.column("balance", "outstanding balance"), AMOUNT).tolist() == [100, 250]
    assert table.column("loan no").cell(0) == "L1"
    assert table.find("dpd", "days past due") is table.columns[2]


def test_a_title_does_not_creep_into_the_names_of_unknown_columns(read):
    rows = grid("\nUmoja Bank|Confidential\nage|income|bad\n30|100|0\n40|250|1")[0]
    assert read(rows, ()).names == ["age", "income", "bad"]


@pytest.mark.parametrize(
    ("top", "scale"),
    [
        ("\nLoan No|Balance|LGD\n|KSh '000|%", 1000),
        ("\nLoan No|Balance|LGD %\n|'000", 1000),
        ("\nAmounts in KSh '000\nLoan No|Balance|LGD %", 1000),
        ("\nLoan book (KES millions)\nLoan No|Balance|LGD %", 1_000_000),
        ("\nAll figures in thousands of shillings\nLoan No|Balance|LGD %", 1000),
        ("\nLoans above KSh 5 million\nLoan No|Balance|LGD %", 1),
        ("\nLoans above KSh 100,000\nLoan No|Balance|LGD %", 1),
        ("\nThousand Hills Bank\nBranch (000)\nLoan No|Balance|LGD %", 1),
    ],
)
def test_units_stated_above_or_under_the_header(read, top, scale):
    table = read(grid(top + "\nL1|100|45\nL2|250|40")[0])
    assert table.numbers(table.column("balance"), AMOUNT).tolist() == [100 * scale, 250 * scale]
    assert table.numbers(table.column("lgd"), FRACTION).tolist() == [0.45, 0.4]


def test_a_table_away_from_the_corner(read):
    rows = [[None]] * 4 + [[None, None, *row] for row in grid("\nLoan No|Balance\nL1|100\nL2|250")[0]]
    table = read(rows)
    assert (table.names, table.rows.tolist()) == (["Loan No", "Balance"], [6, 7])


def test_an_empty_table_is_refused(read):
    with pytest.raises(MissingError, match="is empty"):
        read([[None, None]])


NAMES = [
    "Achieng",
    "Total Kenya Ltd",
    "TOTAL",
    "Grand Total Motors",
    "Source: Water",
    "Page 3 Media",
    "Loan No",
    None,
]
LABELS = ["Total", "Sub-total", "{} Total", "Total for {}", "TOTAL {}", "Total: {}"]


@given(
    st.lists(
        st.lists(st.tuples(st.sampled_from(NAMES), st.integers(0, 9)), min_size=1, max_size=8),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(LABELS),
    st.sampled_from([0, 1]),
    st.sampled_from([None, 0]),
)
def test_any_report_by_branch_yields_its_loans_and_nothing_else(branches, label, place, days):
    header = ["Loan No", "Customer", "Balance", "DPD"]
    rows, loans = [], []
    for branch, accounts in zip(("Nairobi", "Kisumu", "Embu", "Voi", "Meru", "Lamu"), branches, strict=False):
        rows += [header, [f"Branch: {branch}", None, None, None]]
        for name, hundreds in accounts:
            rows.append([f"L{len(rows)}", name, 100.0 * hundreds, 0.0])
            loans.append(len(rows))
        rows.append([None, None, 100.0 * sum(hundreds for _, hundreds in accounts), days])
        rows[-1][place] = label.format(branch)
    table = table_from_grid(rows, "range", EXPECTED)
    assert [
        row for row in table.rows.tolist() if row not in {problem.row for problem in table.problems}
    ] == loans
