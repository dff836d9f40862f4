"""Loan exports as typed columns."""

import numpy as np
import pytest

from tests.reading.forms import Shown, save
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.loans import EXPECTED, read_loans
from xlcredit.loaders.settings import conventions_of
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.files import read_table

HEADER = ["Loan No", "Balance", "DPD"]


@pytest.fixture(params=["csv", "xlsx"])
def read(request, tmp_path):
    def read(*rows, kind=request.param, **given):
        settings = Settings(**given)
        table = read_table(save(tmp_path, kind, rows), EXPECTED, conventions_of(settings))
        found = read_loans(table, settings)
        table.raise_problems()
        found.notes = " ".join(table.notes)
        return found

    return read


def beside(header, *cells):
    """Sound loans, with one more column."""
    return [[*HEADER, header], *([f"L{n}", 100 + n, 0, cell] for n, cell in enumerate(cells))]


@pytest.mark.parametrize(
    "header",
    [
        ["LOAN_ID", "OUTSTANDING_BALANCE", "DAYS_PAST_DUE"],
        ["A/C No.", "O/S Balance (KSh)", "Arrears (days)"],
        ["Loan Account Number", "Outstanding Loan Balance", "No. of days in arrears"],
        ["رقم القرض", "الرصيد", "أيام التأخير"],
    ],
)
def test_usual_headers_are_recognised(read, header):
    mapping = read(header, ["L1", 100, 0]).mapping
    assert [mapping[field].name for field in ("loan_id", "balance", "days_past_due")] == header


def test_a_mapping_overrules_the_usual_headers(read):
    found = read(*beside("Book value", 7, 8), columns={"balance": "book value", "loan_id": "none"})
    assert (found.loans.balance.tolist(), found.loans.loan_id) == ([7, 8], None)


def test_a_missing_or_doubled_column_is_named(read):
    with pytest.raises(MissingError, match="--map balance=COLUMN"):
        read(["Loan No", "Owed", "DPD"], ["L1", 5, 0])
    with pytest.raises(InputError, match="more than one column for balance"):
        read(*beside("BALANCE", 5))


def test_ids_are_text_and_distinct(read):
    ids = ["00123", "123", "123456789012345678", "123456789012345679"]
    assert read(HEADER, *([name, 5, 0] for name in ids)).loans.loan_id.to_pylist() == ids


def test_a_repeated_id_is_named(read):
    with pytest.raises(InputError, match='row 4, "Loan No": "L1" is also in row 2'):
        read(HEADER, ["L1", 5, 0], ["L2", 6, 0], ["L1 ", 7, 0])


@pytest.mark.parametrize("rounded", [1.23456789012345e17, "1.23457E+17", "1,23457E+17"])
def test_an_id_that_excel_rounded_is_refused(read, rounded):
    with pytest.raises(InputError, match=r"row 3.*Excel has rounded this id"):
        read(HEADER, [1.0, 5, 0], [rounded, 6, 0])


def test_null_is_not_a_borrower(read):
    found = read(*beside("Customer ID", "NULL", "C1", "n/a", "-"))
    assert found.loans.borrower_id.to_pylist() == ["", "C1", "", ""]
    with pytest.raises(InputError, match=r"row 3.*#N/A"):
        read(*beside("Customer ID", "C1", "#N/A"))


def test_all_faults_are_listed_together(read):
    with pytest.raises(InputError) as refusal:
        read([*HEADER, "PD", "LGD"], ["L1", None, 0, 2.5, 0.4], ["L2", 5, "x", -0.1, 45], ["L3", 5, 0, 0, 1])
    faults = [(problem.row, problem.column) for problem in refusal.value.problems]
    assert faults == [(2, "Balance"), (2, "PD"), (3, "DPD"), (3, "LGD"), (3, "PD")]


def test_blank_days_are_zero_only_if_the_settings_say_so(read):
    rows = HEADER, ["L1", 5, None], ["L2", 6, 40]
    with pytest.raises(InputError, match="blank_days_are_zero"):
        read(*rows)
    assert read(*rows, blank_days_are_zero=True).loans.days_past_due.tolist() == [0, 40]


def test_arrears_in_months_and_below_zero(read):
    found = read(["Loan No", "Balance", "Arrears (months)"], ["L1", 5, -1], ["L2", 6, 4])
    assert found.loans.days_past_due.tolist() == [0, 120]


def test_rates_in_percent(read):
    assert read(*beside("LGD (%)", 45, 40)).loans.lgd.tolist() == [0.45, 0.4]
    assert read(*beside("Interest rate", 13.5, 9)).loans.interest_rate.tolist() == [0.135, 0.09]
    assert read(*beside("LGD %", Shown(0.45, "0%")), kind="xlsx").loans.lgd.tolist() == [0.45]
    with pytest.raises(InputError, match="fraction_columns"):
        read(*beside("LGD %", 0.45, 0.4))


def test_sales_stay_in_millions_of_euros(read):
    assert read(["Amounts in KSh '000"], *beside("sales_eur_m", 25)).loans.sales.tolist() == [25]


def test_collateral_is_a_kind_or_an_amount(read):
    assert read(*beside("Collateral", "KSh 1,200", 5)).loans.collateral_value.tolist() == [1200, 5]
    found = read(*beside("Collateral", "Title deed", "Guarantors"))
    kinds = found.loans.collateral
    assert (kinds.labels[kinds.codes[0]], kinds.codes[1]) == ("property", -1)
    assert '"Guarantors" read as blank' in found.notes


def test_an_unknown_asset_class_is_refused_but_null_is_blank(read):
    assert (read(*beside("Asset class", "Mortgage", "NULL")).loans.asset_class.codes < 0).tolist() == [
        False,
        True,
    ]
    with pytest.raises(InputError, match='"Boat" is not a known asset class'):
        read(*beside("Asset class", "Boat"))


def test_the_currency_is_found_and_must_be_one(read):
    assert read(HEADER, ["L1", "KD 12.500", 0]).currency == "KWD"
    assert read(*beside("Currency", "KSh", "KES")).currency == "KES"
    assert read(["Loan No", "Balance (KES)", "DPD", "CCY"], ["L1", 5, 0, "USD"]).currency == "KES"
    for rows in (beside("Currency", "KES", "USD"), [[*HEADER, "Limit (USD)"], ["L1", "KSh 5", 0, 9]]):
        with pytest.raises(InputError, match="more than one currency: KES, USD"):
            read(*rows)


def test_a_ledger_of_negative_balances_is_refused(read):
    with pytest.raises(InputError, match="6 of 6 balances are below zero"):
        read(HEADER, *([f"L{n}", -5, 0] for n in range(6)))


def test_totals_are_checked_against_the_loans(read):
    rows = [["Amounts in KSh '000"], HEADER, ["L1", 100, 0], ["L2", 250, 0], ["Subtotal", 350], ["L3", 70, 0]]
    found = read(*rows, ["Subtotal", 70], ["Total", 420])
    assert found.stated_totals == [(5, 350_000), (7, 70_000), (8, 420_000)]
    assert np.sum(found.loans.balance) == 420_000
    with pytest.raises(InputError, match=r"row 7.*this total is 90,000.00, but .* add up to 70,000.00"):
        read(*rows, ["Subtotal", 90])


@pytest.mark.parametrize(
    "foot",
    [
        [["Average", 200, 10]],
        [["Total", 600, 30], ["Weighted average", 200, 10], ["Max", 300, 30], ["No. of loans", 3, None]],
        [["TRL", 3, 600]],
        [[None, "-", "-"]],
    ],
)
def test_statistics_and_trailers_are_not_loans(read, foot):
    loans = [["L1", 100, 0], ["L2", 200, 30], ["L3", 300, 0]]
    assert read(HEADER, *loans, *foot).loans.balance.tolist() == [100, 200, 300]


def test_a_borrower_named_max_is_a_loan(read):
    found = read(["Customer", "Balance", "DPD"], ["Amina", 1, 0], ["Otieno", 2, 0], ["Max", 7, 0])
    assert found.loans.balance.tolist() == [1, 2, 7]


def test_a_balance_carried_between_pages_is_a_total(read):
    first = [HEADER, ["L1", 100, 0], ["L2", 200, 0], ["Carried forward", 300, 0]]
    found = read(*first, HEADER, ["Balance b/f", 300, 0], ["L3", 50, 0], ["Total", 350, 0])
    assert found.stated_totals == [(4, 300), (6, 300), (8, 350)]


def test_a_second_export_with_other_columns_stops_the_reading(read):
    with pytest.raises(InputError, match="row 4: the header is repeated with its columns in another order"):
        read(HEADER, ["L1", 100, 0], ["L2", 200, 0], ["Loan No", "DPD", "Balance"], ["L3", 0, 50])


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("PD (lifetime)", "pd"),
        ("Interest Rate (penalty)", "interest_rate"),
    ],
)
def test_brackets_that_change_the_meaning_are_heeded(read, header, field):
    found = read(*beside(header, "1.5%"))
    assert field not in found.mapping
    assert f'"{header}" is not read as {field}' in found.notes


def test_of_several_balances_the_whole_one_in_local_currency_is_read(read):
    header = ["Loan No", "CCY", "Balance (arrears)", "Balance (FCY)", "Balance (LCY)", "DPD"]
    found = read(header, ["L1", "USD", 1, 10, 1300, 0], ["L2", "KES", 0, 5, 5, 0])
    assert found.loans.balance.tolist() == [1300, 5]


def test_cents_weeks_nil_and_per_annum(read):
    header = ["Loan No", "Balance (cents)", "DPD", "Remaining term (weeks)", "Interest rate p.a."]
    loans = read(header, ["L1", 120050, "NIL", 52, "15% p.a."]).loans
    figures = loans.balance, loans.days_past_due, loans.remaining_months, loans.interest_rate
    assert np.concatenate(figures) == pytest.approx([1200.5, 0, 52 * 7 / 365 * 12, 0.15])


@pytest.mark.parametrize(
    ("title", "currency"),
    [
        (["Amounts in KD '000"], "KWD"),
        (["Loan book (USD)"], "USD"),
        (["Currency:", "EUR"], "EUR"),
        (["Loans in Sharjah"], ""),
        (["KD Holdings"], ""),
    ],
)
def test_a_title_may_name_the_currency(read, title, currency):
    assert read(title, HEADER, ["L1", 5, 0], ["L2", 6, 0]).currency == currency


def test_a_footnote_that_gives_a_unit_is_asked_about(read):
    with pytest.raises(InputError, match="row 5: this note gives the amounts a unit"):
        read(HEADER, ["L1", 5, 0], ["L2", 6, 0], [], ["Note: all amounts in KSh '000"])


def test_outcomes_that_are_not_understood_never_pass_for_all_defaults(read):
    found = read(*beside("Defaulted", 1, 2, 2))
    assert (found.loans.defaulted, "the column is not used" in found.notes) == (None, True)
    found = read(*beside("Defaulted", "yes", "no", "pending"))
    assert np.array_equal(found.loans.defaulted, [1, 0, np.nan], equal_nan=True)
    assert '"pending" read as blank' in found.notes


def test_a_rate_of_exchange_is_not_interest_of_100_percent(read):
    with pytest.raises(InputError, match="interest_rate=none"):
        read(*beside("Rate", 1, 1))


def test_pds_in_percent_that_look_like_fractions_are_remarked_on(read):
    found = read(*beside("PD %", 0.02, 0.05))
    assert (found.loans.pd.tolist(), "set fraction_columns" in found.table.doubts[0].message) == (
        [0.0002, 0.0005],
        True,
    )


@pytest.mark.parametrize("gap", [";", "    "])
def test_rows_in_one_cell_are_named_as_the_cause(read, gap):
    with pytest.raises(InputError, match="Text to Columns"):
        read([gap.join(HEADER)], [gap.join(["L1", "5", "0"])], kind="xlsx")


def test_a_branch_with_a_column_fewer_is_not_left_out(tmp_path):
    sheets = {"Nairobi": beside("PD", 0.1), "Mombasa": [HEADER, ["M1", 5, 0]]}
    with pytest.raises(InputError, match="Nairobi, Mombasa"):
        read_table(save(tmp_path, "xlsx", sheets=sheets), EXPECTED, sheet="Loans")


def test_an_smes_sales_in_euros_are_refused(read):
    with pytest.raises(InputError, match='row 3, "Sales": sales is too high for an sme'):
        read(*beside("Sales", 20, 20_000_000), asset_class="sme")


def test_a_loan_with_a_hashed_id_may_equal_the_sum_of_those_above(read):
    rows = [["19ab34", 5000, 0], ["c0ffe3", 5000, 0], ["a7f39e", 10_000, 0], ["77aa01", 300, 0]]
    assert len(read(HEADER, *rows).loans) == 4
