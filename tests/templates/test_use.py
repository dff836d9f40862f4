"""Each template as its user meets it: inputs changed, tables pasted, and mistakes made."""

import io
import json
from functools import cache

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.translate import Translator

from tests.support import xlcredit
from tests.templates.reading import cells, named
from xlcredit.errors import CellError
from xlcredit.headless import calculate
from xlcredit.migration import PAPER_MATRIX
from xlcredit.templates import TEMPLATES
from xlcredit.templates.building import laid_out
from xlcredit.udfs import FICO_KW

layout = cache(lambda name: laid_out(TEMPLATES[name]))


def shown(name, **inputs):
    return named(calculate(TEMPLATES[name].content(), inputs).content)


def address(name, defined, row=0, column=0):
    return str(layout(name).names[defined].cell(row, column))


def under(name, table, rows):
    """The inputs that type `rows` under the sample of a named table."""
    first = named(TEMPLATES[name].content())[f"{table}_rows"] + 1
    return {
        address(name, table, row, column): value
        for row, values in enumerate(rows, first)
        for column, value in enumerate(values)
    }


def with_set_sizes(name, sheet, rows):
    """The template with `rows` appended. openpyxl fixes the size of each spilled table, as Excel 2019 does."""
    book = openpyxl.load_workbook(io.BytesIO(TEMPLATES[name].content()))
    for row in rows:
        book[sheet].append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_the_kenyan_form_gives_table_2s_single_man():
    assert shown("kenya-pd", Gender="Male")["PD"] == pytest.approx(0.228, abs=5e-4)


@pytest.mark.parametrize("inputs", [{"Occupation": "Clergy"}, {"Model": "kenya-2007-full", "Gender": "Male"}])
def test_the_kenyan_working_from_table_1_reaches_the_functions_figure(inputs):
    found = shown("kenya-pd", **inputs)
    assert found["PD_from_Table_1"] == pytest.approx(found["PD"])
    assert found["PD"] != pytest.approx(0.134, abs=0.01)


def test_the_kuwaiti_decision_needs_both_the_score_and_the_limits():
    assert named(TEMPLATES["kuwait-scorecard"].content())["Decision"] == "Accept"
    late = shown("kuwait-scorecard", Days_late=10)
    assert (late["Score"], late["Affordability"], late["Decision"]) == (72.625 - 15, "Affordable", "Decline")
    retired = shown("kuwait-scorecard", Pensioner="Yes")
    assert (retired["Score"], retired["Decision"]) == (72.625, "Decline")


def test_table_2_drives_the_score_and_the_paper_check_notices():
    edited = shown("kuwait-scorecard", **{address("kuwait-scorecard", "Bands", 6, 5): 0.8})
    assert edited["Score"] == 72.625 - 5
    assert edited["Checks_differing"] == 2


def test_a_public_record_lowers_the_kenyan_rating():
    before = named(TEMPLATES["kenya-score-sheet"].content())
    after = shown("kenya-score-sheet", **{address("kenya-score-sheet", "Records", 1, 1): 100})
    history = 0.35 * (1 - 0.25 * 0.75 * (1 + 12_500 / 600_000) / 2)
    assert before["Overall"] - after["Overall"] == pytest.approx(0.4 * history)
    assert (before["Grade"], after["Grade"]) == ("A", "B")


def test_each_section_of_the_kenyan_sheet_is_worked_to_the_functions_share():
    rows = {"Accounts": (4, ["mortgage", 3e6, 28_000, 70]), "Delinquencies": (2, [95, 9e5, 6e5, 900])}
    inputs = {address("kenya-score-sheet", "Records", 1, 1): 400} | {
        address("kenya-score-sheet", table, row, column): value
        for table, (row, values) in rows.items()
        for column, value in enumerate(values)
    }
    content = calculate(TEMPLATES["kenya-score-sheet"].content(), inputs).content
    shares = layout("kenya-score-sheet").names["Shares"]
    from_the_function = [cells(content)[shares.sheet, shares.top + n, shares.left + 1] for n in range(1, 5)]
    assert [named(content)[f"Share_{n}"] for n in range(1, 5)] == pytest.approx(from_the_function)
    # Repayments are exactly 30% of income, so q is 50%.
    assert from_the_function[0] == pytest.approx(1.25 / 1.5 * (1 - 0.1875 * 49 / 96) * 0.5 * (1 - 1.75 / 5))


def test_reserve_1_with_no_capital_is_the_expected_provision():
    found = shown("semi-markov", Horizon=5, LGD=0, Rules="paper", Exposure_B=0, Exposure_C=0)
    rates = [0.01, 0.01, 0.01, 0.03, 0.03, 0.2, 0.2, 1]
    expected = 1_000_000 * np.linalg.matrix_power(np.array(PAPER_MATRIX), 5)[3] @ rates
    assert found["Reserve_1"] == pytest.approx(expected, rel=1e-4)


def test_the_highest_confidence_reaches_the_chains_largest_possible_loss():
    found = shown("multivariate-chain", Confidence=0.9999)
    assert found["Value_at_risk"] == pytest.approx(0.3949 + 0.3773) == found["Expected_shortfall"]


def test_the_chains_printed_figures_give_the_gap_and_tail_worked_by_hand():
    found = named(TEMPLATES["multivariate-chain"].content())
    assert found["Best_gap"] == pytest.approx(0, abs=1e-6)
    assert found["Printed_gap"] == pytest.approx(0.90015 * 0.468167)
    tail = 0.012 * 1.9 + 0.021 * 1.998 + 0.003 * 2.038 + 0.002 * 2.591 + 0.012 * 2.65
    assert found["Printed_expected_shortfall"] == pytest.approx(tail / 0.05)


KUWAITI = ["Score", "Decision", "PD", "Largest_loan"]
KENYAN = ["Overall", "Grade", "PD", "Overall_as_printed", "Share_4"]
TAIL = ["Expected_loss", "Value_at_risk", "Expected_shortfall"]


@pytest.mark.parametrize(
    ("name", "inputs", "results", "message"),
    [
        (
            "kenya-pd",
            {"Age": 5},
            ["PD", "Refitted_PD", "PD_from_Table_1"],
            "Age, in years: Enter a number, from 18",
        ),
        ("kenya-pd", {"Term": None}, ["PD"], "Term, in months: Enter"),
        ("kuwait-scorecard", {"Income": 0}, KUWAITI, "Net monthly income: Enter a number, 0.001 or more."),
        ("kuwait-scorecard", {"Cut_off": -5}, KUWAITI, "Cut-off score: Enter"),
        ("kuwait-scorecard", {"Pensioner": "Maybe"}, KUWAITI, "Pensioner: Choose from the list."),
        ("kenya-score-sheet", {("Records", 1, 0): "Judgment"}, KENYAN, "records"),
        ("kenya-score-sheet", {"Income": 0}, KENYAN, "Monthly income: Enter"),
        ("kenya-score-sheet", {("Accounts", 1, 3): 2.5}, KENYAN, "Payments made: Enter a whole number"),
        (
            "kenya-score-sheet",
            {("Scale", 7, 2): 60},
            ["Grade", "PD"],
            "Score: Enter a number, from -50 to 50.",
        ),
        (
            "semi-markov",
            {"LGD": 45, "Volatility_rate": -0.1, "Time_in_grade": 0.5},
            ["Reserve_1", "Basel_capital_today", "Simulated_matrix", "Cumulative_PDs", "Fitted_reserves"],
            "Loss given default: Enter a number, from 0% to 100%.",
        ),
        ("multivariate-chain", {"Asset_1_grade": 0}, TAIL, "Asset 1: Enter a whole number, from 1 to 4."),
        (
            "multivariate-chain",
            {("Observed_1_from_1", 0, 0): 0.9},
            TAIL,
            "A probability on the sheet 2 Matrices",
        ),
        (
            "multivariate-chain",
            {("Losses", 0, 0): -1},
            TAIL,
            "Loss in each grade: Enter a number, 0 or more.",
        ),
        ("loan-book", {"Loans!D2": "late"}, ["Provision", "Total_balance"], "days_past_due"),
    ],
)
def test_an_input_out_of_range_gives_errors_and_a_reason_but_no_figure(name, inputs, results, message):
    inputs = {at if isinstance(at, str) else address(name, *at): value for at, value in inputs.items()}
    content = calculate(TEMPLATES[name].content(), inputs).content
    assert [str(named(content)[result])[0] for result in results] == ["#"] * len(results)
    assert any(str(value).startswith(message) for value in cells(content).values())


APPLICANT = [900, 100, 100, 100, 0, 5, 2, 0, 0, 1, 0]


def test_a_longer_batch_is_scored_to_its_end_and_a_fault_stays_in_its_row():
    rows = [["N1", *APPLICANT], [], ["N2", -1, *APPLICANT[1:]], *[["N3", *APPLICANT]] * 20]
    rows[3] = ["N4", *APPLICANT, 0.004]
    calculated = calculate(
        TEMPLATES["kuwait-scorecard"].content(), under("kuwait-scorecard", "Applicants", rows)
    )
    values = cells(calculated.content)
    first = next(row for (sheet, row, _), value in values.items() if value == "N1")
    results = [[values.get(("Batch", first + at, column)) for column in (14, 15)] for at in (0, 1, 2, 22)]
    scored = [FICO_KW(*APPLICANT), "Pass"]
    assert results == [scored, [None, None], ["#NUM!", "#NUM!"], scored]
    assert {error.cell for error in calculated.errors} == {
        f"Batch!{letter}{first + at}" for letter in "NOP" for at in (2, 3)
    }
    assert named(calculated.content)["Not_scored"] == 2


def test_a_last_row_that_cannot_be_counted_is_an_error_and_is_not_dropped():
    row = [None, None, "Male", "Other", "Single", 12, 1]
    assert shown("kenya-pd", **under("kenya-pd", "Past_loans", [row]))["Refitted_PD"] == "#N/A"


@pytest.mark.parametrize(
    ("name", "table", "row", "label"),
    [
        ("kenya-pd", "Past_loans", [30, "Female", "Finance", "Single", 36, 1], ("Refit", "Observations")),
        ("semi-markov", "Past_grades", ["BB", "B", "D"], ("Fit", "Loans")),
    ],
)
def test_a_fit_reads_every_pasted_row(name, table, row, label):
    def count(content):
        values = cells(content)
        return next(values[page, at, 2] for (page, at, _), text in values.items() if (page, text) == label)

    longer = calculate(TEMPLATES[name].content(), under(name, table, [[f"N{n}", *row] for n in range(40)]))
    assert not longer.errors
    assert count(longer.content) == count(TEMPLATES[name].content()) + 40


def test_a_refit_on_other_columns_scores_an_applicant_typed_under_their_headers():
    header, applicant = address("kenya-pd", "Past_loans", 0, 2), address("kenya-pd", "Own_applicant", 0, 1)
    assert shown("kenya-pd", **{header: "Group"})["Refitted_PD"] == "#N/A"
    renamed = shown("kenya-pd", **{header: "Group", applicant: "Group"})
    assert renamed["Refitted_PD"] == pytest.approx(named(TEMPLATES["kenya-pd"].content())["Refitted_PD"])


def test_a_batch_that_cannot_grow_counts_the_rows_left_unscored():
    content = with_set_sizes("kuwait-scorecard", "Batch", [["N", *APPLICANT]] * 7)
    assert named(calculate(content).content)["Not_scored"] == 7


def test_one_applicant_is_not_repeated_down_a_batch_that_cannot_shrink():
    book = openpyxl.load_workbook(io.BytesIO(TEMPLATES["kuwait-scorecard"].content()))
    top = layout("kuwait-scorecard").names["Applicants"].top + 2
    for row in book["Batch"].iter_rows(min_row=top + 1, max_col=13):
        for cell in row:
            cell.value = None
    book.save(content := io.BytesIO())
    result = calculate(content.getvalue())
    assert not result.errors
    assert [any(row) for row in result[f"Batch!N{top}:P{top + 29}"]] == [True] + [False] * 29


def test_the_surplus_of_a_table_that_cannot_shrink_is_hidden():
    book = openpyxl.load_workbook(io.BytesIO(TEMPLATES["kenya-pd"].content()))
    book["Refit"][layout("kenya-pd").names["Fit_options"].here] = "exclude=Occupation"
    table = layout("kenya-pd").names["Refitted_model"].row(0, 19).column(0, 11)
    (rule,) = book["Refit"].conditional_formatting[table.here]
    assert rule.dxf.font.color.rgb == rule.dxf.fill.bgColor.rgb == "FFFFFFFF"
    for row in range(19):
        condition = Translator(f"={rule.formula[0]}", table.cell(0).here).translate_formula(
            table.cell(row, 1).here
        )
        book["Refit"][f"Z{row + 1}"] = condition
    book.save(content := io.BytesIO())
    result = calculate(content.getvalue())
    surplus = [isinstance(term, CellError) for term in result[str(table.column(0))]]
    assert result["Refit!Z1:Z19"] == surplus == [False] * 8 + [True] * 11


def test_a_table_of_terms_that_cannot_grow_says_so_and_the_pd_is_from_the_whole_model():
    rows = [[f"N{n}", 25 + n, "Male", "Pilot", "Single", 12, int(n % 4 == 0)] for n in range(30)]
    cut = calculate(with_set_sizes("kenya-pd", "Past loans", rows)).content
    grown = shown("kenya-pd", **under("kenya-pd", "Past_loans", rows))
    assert named(cut)["Refitted_PD"] == pytest.approx(grown["Refitted_PD"])
    assert any("is larger than it shows" in str(value) for value in cells(cut).values())


def test_a_table_of_hazards_that_cannot_grow_gives_no_default_curve():
    rows = [[f"N{n}", "A", "BBB", "CCC", "CCC", "BB", "D"] for n in range(30)]
    found = named(calculate(with_set_sizes("semi-markov", "Past grades", rows)).content)
    assert "is larger than it shows" in found["Model_fault"]
    assert found["Cumulative_PDs"] == found["Fitted_reserves"] == "#N/A"


def test_the_loan_book_notices_the_sample_history_beside_other_loans():
    assert named(TEMPLATES["loan-book"].content())["Sample_fault"] is None
    assert "simulated sample" in shown("loan-book", **{"Loans!A2": "L-17"})["Sample_fault"]


def test_the_report_reads_the_loan_book_as_it_is_and_the_preview_agrees(tmp_path):
    inputs = under("loan-book", "Loans", [["N1", "N1", 1000, 400]]) | {"regime": "kuwait"}
    book = tmp_path / "book.xlsx"
    book.write_bytes(calculate(TEMPLATES["loan-book"].content(), inputs).content)
    done = xlcredit("report", book, "-o", tmp_path / "report.xlsx", "--json")
    figures, preview = json.loads(done.stdout), named(book.read_bytes())
    assert figures["loans"] == 401
    assert figures["irb_capital"] > 0
    assert figures["exposure"] == pytest.approx(preview["Total_balance"])
    assert figures["provision"] == pytest.approx(preview["Provision"])
