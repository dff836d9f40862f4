"""Whatever an export holds is read, or is shown to be harmless, or is reported with the amount at stake."""

from functools import partial

import numpy as np
import pytest

from tests.reading.exports import HEADER, LOANS, TOTALS, beside, load, load_rows, with_column
from tests.reading.forms import save, save_csv
from xlcredit.capital import regime_named
from xlcredit.errors import InputError
from xlcredit.loaders.book import load_loans
from xlcredit.portfolio.currencies import exposure_by_currency
from xlcredit.portfolio.settings import Settings

BALANCES = [loan[1] for loan in LOANS]
DAYS = [loan[2] for loan in LOANS]


@pytest.fixture
def run(tmp_path):
    return partial(load_rows, tmp_path)


def is_the_book(found):
    return (found.totals, found.warnings) == (TOTALS, "")


@pytest.mark.parametrize("header", ["Account Currency", "CCY_CODE", "Curr", "عملة الحساب", "ZQ7"])
@pytest.mark.parametrize("words", [("KES", "USD"), ("Ksh", "US Dollar"), ("kes", "USD - US Dollar")])
def test_currencies_are_never_added_together(run, header, words):
    rows = beside(header, *[words[0]] * 4, words[1])
    with pytest.raises(InputError, match=r"590,000.00 of the balance is in USD. Set exchange_rates.USD"):
        run(rows)
    found = run(rows, exchange_rates={"usd": 130})
    assert (found.totals[0], found.warnings) == (1_120_000 + 590_000 * 130, "")
    lines = [(c.currency, c.loans, c.exposure, c.rate) for c in exposure_by_currency(found.book)]
    assert lines == [("KES", 4, 1_120_000, 1), ("USD", 1, 76_700_000, 130)]


def test_every_amount_is_converted_unless_its_header_names_its_currency(run):
    header = [*HEADER, "CCY", "Limit", "Security value (KES)", "Accrued interest", "Interest in suspense"]
    rows = [header, ["A", 10, 0, "840", 20, 500, 1, 2], ["B", 10, 0, "404", 20, 500, 1, 2]]
    loans = run(rows, exchange_rates={"USD": 100}).book.loans
    amounts = (
        loans.balance,
        loans.limit,
        loans.collateral_value,
        loans.accrued_interest,
        loans.suspended_interest,
    )
    assert np.array(amounts).tolist() == [[1000, 10], [2000, 20], [500, 500], [100, 1], [200, 2]]


def test_each_cell_may_name_its_currency(run):
    rows = [HEADER, ["A", "USD 1,200.50", 0], ["B", "KSh 300", 0], ["C", "€ 10", 0]]
    assert run(rows, exchange_rates={"USD": 100, "EUR": 150}).book.loans.balance.tolist() == [
        120_050,
        300,
        1_500,
    ]


def test_a_rate_that_is_forgotten_or_for_the_reports_own_currency_is_refused(run):
    rows = beside("CCY", "USD", "USD", "USD", "EUR", "EUR")
    with pytest.raises(InputError, match=r"exchange_rates\.EUR to the units of KES"):
        run(rows, exchange_rates={"USD": 130})
    with pytest.raises(InputError, match="but the report is in USD"):
        run(rows, currency="USD", exchange_rates={"USD": 130, "EUR": 150})
    assert run(rows, currency="USD", exchange_rates={"EUR": 2}).totals[0] == 2_710_000


def test_a_converted_balance_is_not_converted_again(run):
    rows = beside("CCY", *["KES"] * 4, "USD")
    rows[0][1] = "Balance (LCY)"
    found = run(rows, exchange_rates={"USD": 130})
    assert is_the_book(found)
    assert [line.exposure for line in exposure_by_currency(found.book)] == [1_120_000, 590_000]


def test_one_foreign_loan_among_thousands_is_found(run):
    rows = [[*HEADER, "ZQ"], *([f"L{n}", 100 + n, 0, "USD" if n == 2_501 else "KES"] for n in range(6_000))]
    with pytest.raises(InputError, match=r"2,601\.00 of the balance is in USD"):
        run(rows)


@pytest.mark.parametrize(
    ("header", "debit", "credit"),
    [("Dr/Cr", "DR", "CR"), ("ZQ", "Dr", "Cr"), ("BAL_SIGN", "D", "C"), ("x", "مدين", "دائن")],
)
def test_a_credit_is_no_exposure(run, header, debit, credit):
    assert run(beside(header, *[debit] * 4, credit)).totals == (1_120_000, 492_000)


@pytest.mark.parametrize("total", [1_710_000, 530_000])
def test_a_total_may_be_net_of_credits_or_not(run, total):
    assert run([*beside("Dr/Cr", *["DR"] * 4, "CR"), ["Total", total]]).totals[0] == 1_120_000


@pytest.mark.parametrize("word", ["Written Off", "WRITE-OFF", "Charged off", "W/O", "مشطوب"])
def test_written_off_loans_leave_the_exposure(run, word):
    rows = beside("ACCT_STAT", "Active", "Active", "In arrears", "Closed", word)
    rows[-1][2] = None
    found = run([*rows, ["Total", 1_710_000]])
    assert found.totals == (1_120_000, 492_000)
    assert (found.book.written_off.loan_id.to_pylist(), found.record.balance_written_off) == (
        ["A05"],
        590_000,
    )
    assert "closed, but something is still owed" in found.warnings and "410,000.00" in found.warnings
    assert found.record.rows_read - found.record.rows_passed_over == 4


def test_statuses_in_code_are_named_in_the_settings(run):
    rows = beside("Status", "A", "A", "A", "A", "W")
    assert "590,000.00" in run(rows).warnings
    found = run(rows, statuses={"A": "active", "W": "written off"})
    assert (found.totals[0], found.warnings) == (1_120_000, "")


def test_a_loan_that_is_only_partly_or_not_yet_written_off_stays(run):
    assert (
        run(beside("Status", "Active", "Active", "Active", "Partial write-off", "Pending write off")).totals
        == TOTALS
    )


@pytest.mark.parametrize(
    ("header", "cells", "stake"),
    [
        ("ZQ", ("Live", "Live", "Live", "Live", "Written off"), "590,000.00"),
        ("Remarks", ("paid on 3rd", None, None, "loan written off in May", None), "410,000.00"),
        ("Write-off date", (None, None, None, None, "2025-03-01"), "590,000.00"),
        ("Classification", ("Normal", "Watch", "Substandard", "Doubtful", "Written off"), "590,000.00"),
        ("Status", ("Legal", "Active", "Active", "Active", "Active"), "110,000.00"),
        ("ZQ", ("Stage 3", "Stage 2", "Stage 3", "Stage 3", "Stage 3"), "110,000.00"),
        ("ZQ", (2, 2, 3, 3, 3), "110,000.00"),
        ("NPL flag", ("Y", "N", "Y", "Y", "Y"), "110,000.00"),
        ("Rescheduling date", (None, "2025-01-05", None, None, None), "230,000.00"),
        ("Interest days overdue", (0, 45, 95, 200, 400), ""),
        ("Days in excess", (120, 45, 95, 200, 400), "110,000.00"),
        ("Ageing bucket", ("91-180", "31-60", "91-180", "181-360", "360+"), "110,000.00"),
        ("ZQ", ("Debit", "Debit", "Debit", "Debit", "Credit"), "590,000.00"),
        ("Original currency", ("KES", "KES", "KES", "KES", "USD"), "590,000.00"),
        ("Exchange rate", (1, 1, 1, 1, 129.5), "590,000.00"),
        ("Ledger bal", (111_000, 233_000, 370_000, 410_000, 590_000), "1,714,000.00"),
        ("ZQ", (111_000, 233_000, 370_000, 410_000, 590_000), "1,714,000.00"),
        ("Overdue amount", (0, 20_000, 95_000, 700_000, 900_000), "1,715,000.00"),
        ("Maturity", ("2030-01-31",) * 5, "1,710,000.00"),
    ],
)
def test_an_unread_column_that_may_matter_is_a_warning_with_its_stake(run, header, cells, stake):
    rows = beside(header, *cells)
    found = run(rows)
    assert found.totals == TOTALS
    assert (f'"{header}"' in found.warnings, stake in found.warnings) == (bool(stake), True)
    assert not run(rows, ignore_columns=[header]).warnings


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Status", ("Single", "Married", "Single", "Divorced", "Married")),
        ("Status", ("Active",) * 5),
        ("Loan status", ("Performing", "Performing", "Non-performing", "Non-performing", "Non-performing")),
        ("Branch", ("ALL", "TOP", "NBO", "MSA", "KSM")),
        ("Title", ("Dr", "Mr", "Mrs", "Dr", "Ms")),
        ("Dependants", (1, 3, 2, 1, 2)),
        ("ZQ", ("Stage 1", "Stage 2", "Stage 3", "Stage 3", "Stage 3")),
        ("Original amount", (200_000, 300_000, 400_000, 500_000, 600_000)),
        ("Savings balance", (5_000, 6_000, 100, 0, 0)),
        ("Balance last month", (120_000, 240_000, 370_000, 410_000, 590_000)),
        ("Arrears amount", (0, 20_000, 95_000, 200_000, 590_000)),
        ("Max DPD", (100, 45, 95, 200, 400)),
        ("Salary currency", ("KES", "USD", "KES", "KES", "KES")),
        ("Ledger balance", BALANCES),
        ("Date", ("2024-01-31", "2024-02-29", "2024-03-31", "2024-01-31", "2024-02-29")),
        ("Restructured", ("N", "N", "N", "N", "N")),
    ],
)
def test_a_harmless_column_gives_no_warning(run, header, cells):
    assert is_the_book(run(beside(header, *cells)))


def test_days_past_due_are_found_by_header_and_content(run):
    graded = [[*row, "Normal"] for row in with_column(2, "Delinquency Days", *DAYS)]
    graded[0][-1] = "Classification"
    assert is_the_book(run(graded))
    graded[0][2] = "ZQ"
    assert (
        "seems to hold days past due. At stake: 4 loans with a balance of 1,600,000.00"
        in run(graded).warnings
    )


def test_a_balance_under_arrears_is_not_the_balance(run):
    rows = [
        ["Loan No", "Principal", None, "Arrears", None],
        [None, "Disbursed", "Outstanding", "Balance", "Days"],
    ]
    assert is_the_book(run([*rows, *([name, 2 * owed, owed, owed / 10, days] for name, owed, days in LOANS)]))


def test_a_balance_in_parts_is_asked_about_and_added(run):
    header = ["Loan No", "Balance (not yet due)", "Balance (past due)", "DPD"]
    rows = [
        header,
        *([name, owed - days, days or None, days] for name, owed, days in LOANS),
        ["Total", 1_709_260, 740],
    ]
    with pytest.raises(InputError, match=r"holds 740.00 more. To add columns, set balance_columns"):
        run(rows)
    assert is_the_book(run(rows, balance_columns=header[1:3]))


def test_the_other_of_two_balances_is_named_and_its_interest_is_not_added_twice(run):
    header = ["Loan No", "Principal Outstanding", "Accrued interest", "Total Outstanding", "DPD"]
    rows = [header, *([name, owed - 1_000, 1_000, owed, days] for name, owed, days in LOANS)]
    found = run(rows)
    assert (found.totals, found.book.loans.accrued_interest) == (TOTALS, None)
    assert (
        '"Principal Outstanding" seems to hold another balance, and adds up to 1,705,000.00' in found.warnings
    )
    assert is_the_book(run(rows, columns={"balance": "Total Outstanding"}))
    assert is_the_book(run(rows, control_total=1_710_000))


def test_balances_below_zero_are_asked_about_among_any_number_of_empty_accounts(run):
    rows = with_column(1, "Balance", *(-owed for owed in BALANCES)) + [[f"Z{n}", 0, 0] for n in range(20)]
    with pytest.raises(InputError, match='balance_sign = "negative"'):
        run([*rows, ["B1", 350, 0]])
    assert run([*rows, ["B1", 350, 0]], balance_sign="negative").totals == TOTALS
    with pytest.raises(InputError, match="Check that setting"):
        run([HEADER, *LOANS], balance_sign="negative")


def test_arrears_below_zero_are_asked_about(run):
    rows = with_column(2, "DPD", *(-days for days in DAYS))
    with pytest.raises(InputError, match=r"1,600,000\.00.*arrears_sign"):
        run(rows)
    assert is_the_book(run(rows, arrears_sign="negative"))
    assert run(rows, arrears_sign="positive").totals == (1_710_000, 17_100)


def test_part_of_a_day_is_a_warning_only_where_it_changes_a_class(run):
    rows = with_column(2, "DPD", 0.5, 45.2, 90.04, 200, 400)
    assert run(rows).totals == TOTALS
    assert "1 loan with a balance of 370,000.00" in run(rows).warnings
    assert is_the_book(run(rows, part_days="up"))
    assert run(rows, part_days="down").totals[1] == 1_082_000 - 74_000 + 11_100


@pytest.mark.parametrize(
    ("title", "header", "unit"),
    [
        ("Loans as at 31 Dec 2025 (KES Mn)", "Balance", 1e6),
        ("Loans, KSh M", "Balance", 1e6),
        ("Loans (KES bn)", "Balance", 1e9),
        ("Mikopo kwa maelfu", "Balance", 1e3),
        ("المبالغ بآلاف الدنانير", "Balance", 1e3),
        ("القروض (بالمليون)", "Balance", 1e6),
        ("Loans", "الرصيد (ألف دينار)", 1e3),
        ("Loans", "الرصيد (بالاف الدنانير)", 1e3),
        ("Thousand Hills SACCO, branch 000", "Balance", 1),
        ("Amounts in Kenya Shillings", "Balance", 1),
        ("Loans above KSh 1 million", "Balance", 1),
        ("Loans over 100,000", "Balance (incl. interest)", 1),
    ],
)
def test_a_unit_in_a_title_or_header_is_read(run, title, header, unit):
    assert is_the_book(
        run([[title], *with_column(1, header, *(owed / unit for owed in BALANCES))], decimal=".")
    )


@pytest.mark.parametrize(
    "title", ["Amounts in lakhs", "Loans (KES Tsd)", "Figures x 1,000", "All amounts in zorks", "TEUR"]
)
def test_a_unit_that_is_not_understood_is_a_warning(run, title):
    rows = [[title], *with_column(1, "Balance", *(owed / 1000 for owed in BALANCES))]
    assert "add up to 1,710.00. Set amount_unit" in run(rows).warnings
    assert is_the_book(run(rows, amount_unit=1000))


def test_dates_stand_in_for_counts(run):
    rows = with_column(2, "In arrears since", None, "16/11/2025", "27/09/2025", "14/06/2025", "26/11/2024")
    with pytest.raises(InputError, match="Set as_of"):
        run(rows)
    assert run(rows, as_of="2025-12-31").book.loans.days_past_due.tolist() == DAYS
    assert is_the_book(run([["Loans as at 31st December 2025"], *rows]))
    ends = beside("MAT_DT", "31-Dec-2040", "01-Jan-2026", "15-Dec-2025", "31-Dec-9999", "30-Jun-55")
    months = run(ends, as_of="2025-12-31").book.loans.remaining_months
    assert np.array_equal(months, [180, 1, 0, np.nan, 354], equal_nan=True)


def test_a_bad_maturity_date_stops_only_a_run_that_asked_for_it(run):
    rows = beside("Maturity date", "2030-01-31", "soon", *["2030-01-31"] * 3)
    assert "230,000.00" in run(rows, as_of="2025-12-31").warnings
    with pytest.raises(InputError, match=r"row 3.*not a date"):
        run(rows, as_of="2025-12-31", columns={"maturity_date": "Maturity date"})


def test_last_months_file_is_noticed(run):
    assert (
        "dated 2025-11-30" in run([["Loans as at 30 Nov 2025"], HEADER, *LOANS], as_of="2025-12-31").warnings
    )


@pytest.mark.parametrize(
    ("header", "rate", "settings"),
    [
        ("Interest Rate (% p.m.)", 1.5, {}),
        ("Interest Rate (% p.m.)", 1.5, {"columns": {"interest_rate": "Interest Rate (% p.m.)"}}),
        ("Monthly interest rate", 0.015, {}),
        ("MTHLY_INT_RATE", "1.5%", {}),
        ("Rate", 1.5, {"interest_period": "month"}),
    ],
)
def test_a_monthly_rate_is_made_yearly(run, header, rate, settings):
    found = run(beside(header, *[rate] * 5), **settings)
    assert (found.book.loans.interest_rate.tolist(), found.warnings) == ([0.18] * 5, "")


def test_one_percent_a_month_is_twelve_a_year(run):
    assert run(beside("Rate (% per month)", *[1] * 5)).book.loans.interest_rate.tolist() == [0.12] * 5


def test_a_sacco_takes_the_worse_of_days_and_missed_instalments(run):
    rows = [
        [*HEADER, "Instalments in arrears"],
        *([f"L{n}", 100, 0, n] for n in (0, 1, 2, 6, 7, 12, 13)),
        ["X", 100, 400, 1],
    ]
    # At 1%, 5%, 25%, 50% and 100%.
    assert run(rows, regime="kenya-sacco").totals[1] == 1 + 5 + 25 + 25 + 50 + 50 + 100 + 100
    assert run(rows).totals[1] == 7 + 100
    alone = run([[row[0], row[1], row[3]] for row in rows[:-1]], regime="kenya-sacco")
    assert (alone.totals[1], alone.warnings) == (256, "")


@pytest.mark.parametrize("on_top", [True, False])
def test_a_branch_total_with_no_label_is_no_loan(run, on_top):
    groups = [(["001 NAIROBI", 340_000, 45], LOANS[:2]), (["002 MOMBASA", 1_370_000, None], LOANS[2:])]
    rows = [row for total, loans in groups for row in ([total, *loans] if on_top else [*loans, total])]
    assert is_the_book(run([HEADER, *rows]))


def test_a_row_that_only_adds_up_is_a_doubt(run):
    rows = [HEADER, ["B01", 340_000, 45], *LOANS[:2], ["B02", 1_370_000, 400], *LOANS[2:]]
    assert "Row 2, 5 may be a total" in run(rows).warnings
    assert is_the_book(run(rows, unlabelled_totals="skip"))
    assert not run(rows, unlabelled_totals="none").warnings
    assert not run([HEADER, *([f"L{n}", 100 * n, 0] for n in range(1, 6))]).warnings


MONTHLY = [
    [name, day, owed, late]
    for name, balances, days in (("K1", (1000, 900, 800), (0, 0, 0)), ("K2", (500, 500, 500), (60, 88, 119)))
    for day, owed, late in zip(("2025-01-31", "2025-02-28", "2025-03-31"), balances, days, strict=True)
]


@pytest.mark.parametrize(
    "names", [("Loan Identifier", "Reporting Date"), ("Loan No", "ZQ"), ("AGREEMENT_REF", "Month")]
)
def test_a_row_for_each_loan_and_month_is_the_book_and_its_history(run, names):
    found = run([[*names, "Balance", "DPD"], *MONTHLY, MONTHLY[-1]])
    assert (found.totals, found.book.settings.as_of) == ((1_300, 108), "2025-03-31")
    assert found.book.history.moves.pooled().sum() == 4
    assert run([[*names, "Balance", "DPD"], *MONTHLY], as_of="2025-02-28").totals == (1_400, 24)


def test_an_unknown_id_that_repeats_across_dates_is_asked_about(run):
    rows = [["ZQ", "QZ", "Balance", "DPD"], *MONTHLY]
    with pytest.raises(InputError, match=r"4,200.00, and those of 2025-03-31 to 1,300.00.*--map loan_id"):
        run(rows)
    assert run(rows, columns={"loan_id": "ZQ"}).totals == (1_300, 108)


def test_one_repeated_id_does_not_make_a_history(run):
    rows = [
        *beside("Date", "2025-01-31", "2025-01-31", "2025-02-28", "2025-02-28", "2025-03-31"),
        ["A01", 5, 0, "2025-02-28"],
    ]
    with pytest.raises(InputError, match='"A01" is also in row 2'):
        run(rows)


def test_a_last_date_with_few_loans_is_a_doubt(run):
    assert (
        "1 loan with a balance of 900.00"
        in run([["Loan No", "As of", "Balance", "DPD"], *MONTHLY[:2], *MONTHLY[3:]]).warnings
    )


def test_a_loan_listed_once_for_each_guarantor_is_a_doubt(run):
    rows = [["ZQ", "Balance", "DPD"], *LOANS, LOANS[1]]
    assert "listed more than once. At stake: 1 loan with a balance of 230,000.00" in run(rows).warnings


@pytest.mark.parametrize(
    "second",
    [
        [HEADER, *LOANS[2:]],
        LOANS[2:],
        [["Overdrafts"], ["OD A/c No", "Outstanding", "Days in excess"], *LOANS[2:]],
    ],
)
def test_another_sheet_of_loans_is_never_left_out_in_silence(tmp_path, second):
    path = save(tmp_path, "xlsx", sheets={"Loans": [HEADER, *LOANS[:2]], "More": second})
    assert "3 rows, with 1,370,000.00" in load(path).warnings
    assert not load(path, ignore_sheets=["more"]).warnings
    found = load(path, sheets=["Loans", "More"])
    assert is_the_book(found)
    assert found.book.loans.source.codes.tolist() == [0, 0, 1, 1, 1]


def test_other_sheets_are_harmless_if_they_hold_no_other_loans(tmp_path):
    sheets = {
        "Loans": [HEADER, *LOANS],
        "Largest": [HEADER, *LOANS[3:]],
        "Pledges": [["Loan No", "Asset", "Value"], ["A01", "Car", 900_000], ["A04", "Plot", 50_000]],
        "By class": [["Class", "Accounts", "Balance"], ["Normal", 1, 110_000], ["Other", 4, 1_600_000]],
        "Deposits": [["Account No", "Balance"], ["S01", 5_000], ["S02", 700]],
        "Notes": [["Prepared by the credit department"]],
    }
    found = load(save(tmp_path, "xlsx", sheets=sheets))
    assert is_the_book(found)
    assert len(found.record.unread) == 5


def test_files_with_their_own_headers_units_and_currencies_make_one_book(tmp_path):
    first = save_csv(tmp_path / "a.csv", [HEADER, *LOANS[:3]])
    rows = [
        ["Arrears days", "Outstanding (USD '000)", "Account No"],
        [200, "4,1", "A04"],
        [400, "5,9", "A05"],
    ]
    second = save_csv(tmp_path / "b.csv", rows, ";")
    with pytest.raises(InputError, match=r"KES in a\.csv, USD in b\.csv"):
        load(first, second)
    for paths in ((first, second), (tmp_path,)):
        found = load(*paths, exchange_rates={"USD": 100})
        assert is_the_book(found)
        assert (found.book.loans.source_row.tolist(), len(found.record.files)) == ([2, 3, 4, 2, 3], 2)


def test_a_fault_in_one_of_several_files_is_named_in_its_own_row(tmp_path):
    first = save_csv(tmp_path / "a.csv", [[*HEADER, "PD"], ["A", 1, 0, 0.1], ["B", 2, 0, 0.1]])
    second = save_csv(
        tmp_path / "b.csv", [[*HEADER, "PD"], ["C", 4, 0, None], ["B", 8, 0, 0.1], ["D", 16, 0, 0.1]]
    )
    with pytest.raises(
        InputError, match=r'(?s)b.csv, row 2, "PD".*b.csv, row 3, "Loan No": "B" is also in a.csv, row 3'
    ):
        load(first, second)
    assert load(first, second, skip_bad_rows=True).totals[0] == 19
    # A blank PD is a fault only once it is known that nothing else gives one.
    assert load_loans([first, second], Settings(), regime_named("kenya"))[0].balance.tolist() == [1, 2, 4, 16]


def test_a_control_total_ties_or_stops(run):
    rows = beside("Status", *["Active"] * 4, "Written off")
    assert "agrees with the control total" in run(rows, control_total=1_120_000).record.notes[0][1]
    with pytest.raises(
        InputError, match=r"590,000.00 more. It leaves out 590,000.00 of loans that are written off"
    ):
        run(rows, control_total=1_710_000)
    with pytest.raises(InputError, match=r"0\.02 more"):
        run(rows, control_total=1_120_000.02)
    assert run(rows, control_total=1_120_004, control_tolerance=5).totals[0] == 1_120_000


def test_a_strict_run_stops_at_any_doubt(run):
    assert is_the_book(run([HEADER, *LOANS], strict=True))
    with pytest.raises(InputError, match=r"(?s)strict, and has 1 doubt.*590,000"):
        run(beside("Status", "A", "A", "A", "A", "W"), strict=True)
    with pytest.raises(InputError, match=r"(?s)strict.*1 bad row"):
        run([HEADER, *LOANS, ["A06", "?", 0]], strict=True, skip_bad_rows=True)
