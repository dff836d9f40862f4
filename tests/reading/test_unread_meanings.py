"""Signs, classes, stages and loans that stand where no field reads them. The amounts at stake are added by hand."""

import openpyxl
import pytest

from tests.reading.exports import HEADER, LOANS, TOTALS, beside, load, load_rows
from tests.reading.forms import save_csv
from xlcredit.errors import InputError
from xlcredit.loaders.history.reader import read_history

CURRENT = [[name, balance, 0] for name, balance, _ in LOANS]
LAST_TWO = "2 loans with a balance of 1,000,000.00"
TOTAL = ["Total", 710_000, ""]


def under(first, second, loans=CURRENT):
    return [HEADER, [first, "", ""], *loans[:3], [second, "", ""], *loans[3:]]


def marked(header, usual, odd):
    """Five loans with no arrears, of which the last two have another word in one more column."""
    cells = [usual] * 3 + [odd] * 2
    return [[*HEADER, header], *([*loan, cell] for loan, cell in zip(CURRENT, cells, strict=True))]


def assert_doubt(folder, rows, said, **cure):
    """The doubt is a warning, stops a strict run, and is settled by the setting that it names."""
    assert said in load_rows(folder, rows).warnings
    with pytest.raises(InputError, match=said):
        load_rows(folder, rows, strict=True)
    return load_rows(folder, rows, strict=True, **cure)


@pytest.mark.parametrize(
    ("header", "debit", "credit"),
    [
        ("Position", "Owing", "Overpaid"),
        ("Position", "Owes", "In credit"),
        ("Kind", "Debit balance", "Credit balance"),
        ("Nature", "Asset", "Liability"),
        ("Type", "Loan", "Deposit"),
        ("Sign", "Positive", "Negative"),
        ("Sign", 1, -1),
        ("Remark", "", "Overpaid"),
        ("Mark", "", "Cr"),
    ],
)
def test_words_that_give_the_sign_are_a_doubt_and_can_be_read(tmp_path, header, debit, credit):
    read = assert_doubt(tmp_path, marked(header, debit, credit), LAST_TWO, columns={"debit_credit": header})
    assert read.totals == (710_000, 7_100)


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Secured by", "Asset", "Deposit"),
        ("Bureau listing", "Positive", "Negative"),
        ("Channel", "Branch", "Savings"),
        ("Unit", "Retail", "Corporate"),
        ("Sector classification", "Trade", "Farming"),
        ("Note", "Not restructured", "Never restructured"),
        ("Over 90", 0, 2),
    ],
)
def test_like_words_with_another_meaning_are_no_doubt(tmp_path, header, usual, odd):
    assert load_rows(tmp_path, marked(header, usual, odd), strict=True).totals == (1_710_000, 17_100)


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Unit", "Units", "Thousands"),
        ("Multiplier", 1, 1000),
        ("Book", "LCY", "FCY"),
        ("Dr/Cr", "Débit", "Cr"),
        ("Asset quality", "STD", "DBT"),
        ("Prudential category", 1, 4),
        ("Kind", "Ordinary", "Restructured"),
        ("Over 90", 0, 35_000),
    ],
)
def test_other_unread_columns_that_would_change_a_figure(tmp_path, header, usual, odd):
    assert_doubt(tmp_path, marked(header, usual, odd), LAST_TWO, ignore_columns=[header])


def test_a_status_of_restructured_does_not_pass_as_merely_active(tmp_path):
    assert_doubt(
        tmp_path, marked("Status", "Active", "Restructured"), LAST_TWO, columns={"restructured": "none"}
    )


def test_a_status_on_the_first_row_of_each_group_alone(tmp_path):
    warnings = load_rows(tmp_path, beside("Status", "Active", "", "", "Written off", "")).warnings
    assert "1 loan with a balance of 590,000.00" in warnings
    assert not load_rows(tmp_path, beside("Status", "Written off", "", "", "", "")).warnings


@pytest.mark.parametrize(
    ("first", "second", "field"),
    [
        ("Normal", "Doubtful", "loan_class"),
        ("Classification: Normal", "Classification: Loss", "loan_class"),
        ("Normal loans (1%)", "Sub-standard loans (20%)", "loan_class"),
        ("Not past due", "Over 90 days", "loan_class"),
        ("Stage 1", "Stage 3", "stage"),
        ("Stage 1 - 12-month ECL", "IFRS 9 Stage 2 - lifetime ECL", "stage"),
        ("Ordinary loans", "Restructured loans", "stage"),
        ("Debit balances", "Credit balances", "debit_credit"),
        ("Term loans", "Guarantees (off balance sheet)", "debit_credit"),
    ],
)
def test_a_heading_that_gives_a_class_a_stage_or_a_side(tmp_path, first, second, field):
    rows = under(first, second)
    assert "row 6" in load_rows(tmp_path, rows).warnings
    assert_doubt(tmp_path, rows, LAST_TWO, columns={field: "none"})


def test_a_title_or_a_total_gives_a_class_too(tmp_path):
    assert "5 loans with" in load_rows(tmp_path, [["Doubtful loans"], HEADER, *CURRENT]).warnings
    totals = ["Total Normal", 710_000, ""], ["Total Doubtful", 1_000_000, ""]
    assert (
        LAST_TWO in load_rows(tmp_path, [HEADER, *CURRENT[:3], totals[0], *CURRENT[3:], totals[1]]).warnings
    )


@pytest.mark.parametrize(
    "rows",
    [
        under("Normal", "Doubtful", LOANS),
        under("Stage 1", "Stage 3", LOANS),
        under("Watch Tower branch", "Loss Creek branch", LOANS),
        [["Loan loss"], HEADER, *LOANS],
        [["Stage 1, 2 and 3"], HEADER, *LOANS],
        [HEADER, *LOANS, ["Number of loans: 5", "", ""]],
    ],
)
def test_lines_that_the_rows_agree_with_are_no_doubt(tmp_path, rows):
    assert load_rows(tmp_path, rows, strict=True).totals == TOTALS


def test_loans_under_the_last_total_are_not_dropped_in_silence(tmp_path):
    staff = ["Staff", "", ""], ["Mary Atieno", 410_000, ""], ["John Kamau", 590_000, ""]
    assert_doubt(
        tmp_path, [HEADER, *LOANS[:3], TOTAL, [], *staff], "2 rows with 1,000,000.00", control_total=710_000
    )


@pytest.mark.parametrize(
    "summary",
    [
        [["Thika", 340_000, ""], ["Nyeri", 370_000, ""]],
        [["Less provisions", 82_000, ""], ["Net loans", 628_000, ""]],
        [["Substandard", 370_000, ""]],
    ],
)
def test_a_summary_under_the_last_total_is_no_doubt(tmp_path, summary):
    assert load_rows(tmp_path, [HEADER, *LOANS[:3], TOTAL, [], *summary], strict=True).totals == (
        710_000,
        82_000,
    )


@pytest.mark.parametrize(
    "foot",
    [
        "Number of loans: 80",
        "(80 rows affected)",
        "Record count: 80",
        "No of facilities: 80",
        "Count of loans 80",
        "Account count = 80",
    ],
)
def test_a_foot_that_counts_more_loans_than_there_are(tmp_path, foot):
    assert_doubt(tmp_path, [HEADER, *LOANS, [foot, "", ""]], "counts 80 loans", control_total=TOTALS[0])


def test_a_book_without_ids_that_is_there_twice(tmp_path):
    header, loans = HEADER[1:], [loan[1:] for loan in LOANS]
    assert_doubt(tmp_path, [header, *loans, *loans], "listed twice", control_total=2 * TOTALS[0])
    months = [header, ["As at 30 Nov 2025", ""], *loans[:3], ["As at 31 Dec 2025", ""], *loans[3:]]
    assert_doubt(tmp_path, months, "several dates", control_total=TOTALS[0])


@pytest.mark.parametrize("rows", [[HEADER, *LOANS], beside("Currency", *[""] * 5)])
def test_exchange_rates_for_a_book_that_has_lost_its_currencies(tmp_path, rows):
    rates = {"exchange_rates": {"USD": 130}}
    assert "nothing is converted" in load_rows(tmp_path, rows, **rates).warnings
    assert load_rows(tmp_path, rows, strict=True, columns={"currency": "none"}, **rates).totals == TOTALS
    assert load_rows(tmp_path, beside("Currency", *["KES"] * 5), strict=True, **rates).totals == TOTALS


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(folder / "loans.xlsx")
    return folder / "loans.xlsx"


@pytest.mark.parametrize(("usual", "odd"), [("KES", "USD"), ("", "Written off"), ("Normal", "Doubtful")])
def test_a_column_with_no_header_is_judged_like_any_other(tmp_path, usual, odd):
    rows = marked("", usual, odd)
    in_margin = [[row[-1], *row[:-1]] for row in rows]
    assert LAST_TWO in load(workbook(tmp_path, Loans=rows)).warnings
    assert LAST_TWO in load(workbook(tmp_path, Loans=in_margin)).warnings
    assert_doubt(tmp_path, in_margin, "give it a header", ignore_columns=["Unnamed column 1"])


def test_row_numbers_and_remarks_with_no_header_are_no_doubt(tmp_path):
    rows = [["", *HEADER], *([number, *loan, "", "called"] for number, loan in enumerate(LOANS))]
    assert load(workbook(tmp_path, Loans=rows), strict=True).totals == TOTALS


def test_a_heading_in_the_margin(tmp_path):
    rows = [["", *row] for row in (HEADER, *CURRENT)]
    assert LAST_TWO in load(workbook(tmp_path, Loans=[*rows[:4], ["Doubtful"], *rows[4:]])).warnings


@pytest.mark.parametrize("header", [["OD No", "Amount", "Days"], []])
def test_a_second_table_beside_the_first(tmp_path, header):
    rows = [[*HEADER, "", *header], [*LOANS[0], "", *LOANS[3]], [*LOANS[1], "", *LOANS[4]], LOANS[2]]
    assert "second table of loans. At stake: 1,000,000.00" in load(workbook(tmp_path, Loans=rows)).warnings


def test_a_second_table_beside_one_whose_ids_have_an_unknown_header(tmp_path):
    header = ["Kumb", *HEADER[1:], "", "Card Ref", "Card Debt"]
    rows = [header, [*LOANS[0], "", *LOANS[3][:2]], [*LOANS[1], "", *LOANS[4][:2]], [*LOANS[2], "", "", ""]]
    assert "second table of loans. At stake: 1,000,000.00" in load_rows(tmp_path, rows).warnings
    # With no other ids, those beyond the empty column are the book's own.
    assert "second table" not in load_rows(tmp_path, [row[1:] for row in rows]).warnings


def test_a_sheet_of_loans_that_are_listed_by_name(tmp_path):
    staff = [["Name", "Balance"], ["Mary Atieno", 410_000], ["John Kamau", 590_000]]
    assert "1,000,000.00" in load(workbook(tmp_path, Loans=[HEADER, *LOANS[:3]], Staff_loans=staff)).warnings
    classes = [["Class", "Balance"], ["Doubtful", 400_000], ["Loss", 600_000]]
    assert not load(workbook(tmp_path, Loans=[HEADER, *LOANS], Bad_loans=classes)).warnings


@pytest.mark.parametrize("name", ["loans_USD", "written-off loans", "doubtful", "stage_3"])
def test_the_name_of_one_file_among_several(tmp_path, name):
    first = save_csv(tmp_path / "main.csv", [HEADER, *CURRENT[:3]])
    warnings = load(first, save_csv(tmp_path / f"{name}.csv", [HEADER, *CURRENT[3:]])).warnings
    assert "the name of the file" in warnings
    assert LAST_TWO in warnings


def test_files_of_several_months_without_ids(tmp_path):
    rows = [row[1:] for row in (HEADER, *LOANS)]
    files = (
        save_csv(tmp_path / "loans_2025-11.csv", rows[:-1]),
        save_csv(tmp_path / "loans_2025-12.csv", rows),
    )
    assert "several months (2025-11, 2025-12)" in load(*files).warnings


@pytest.mark.parametrize(("name", "said"), [("coast/b.csv", "coast/"), ("b.dat", "b.dat")])
def test_what_a_folder_leaves_unread(tmp_path, name, said):
    (tmp_path / "coast").mkdir()
    (tmp_path / "cover letter.pdf").write_text("Dear Sir")
    save_csv(tmp_path / "a.csv", [HEADER, *LOANS[:3]])
    assert not load(tmp_path).warnings
    save_csv(tmp_path / name, [HEADER, *LOANS[3:]])
    assert f"may hold loans: {said}." in load(tmp_path).warnings


def test_a_history_with_write_offs_in_a_column_with_no_header(tmp_path):
    rows = [
        ["Loan No", "Date", "DPD"],
        ["A01", "2025-11-30", 80, "Active"],
        ["A01", "2025-12-31", 0, "Written off"],
        ["A02", "2025-11-30", 0, "Active"],
        ["A02", "2025-12-31", 10, "Active"],
    ]
    assert "give it a header" in read_history(workbook(tmp_path, History=rows)).doubts[0]
