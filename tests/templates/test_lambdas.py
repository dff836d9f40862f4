"""The named LAMBDAs in IronCalc, which shares no code with us, against the engine's worksheet functions."""

from random import Random

import ironcalc
import pytest

from tests.templates.standalone.test_kuwait import DRAWS, EDGES
from tests.templates.standalone.test_semi_markov import BANDS, CLASSES, hazards, matrix
from tests.templates.standalone.trials import close
from xlcredit import udfs
from xlcredit.capital.basel import RULE_SPELLINGS
from xlcredit.errors import CellError
from xlcredit.migration import PAPER_GRADES
from xlcredit.portfolio.asset_classes import ASSET_CLASS_SPELLINGS, COLLATERAL_SPELLINGS
from xlcredit.sheets import Area, Formula, to_bytes
from xlcredit.templates import FUNCTIONS_WORKBOOK
from xlcredit.templates._lambdas import LAMBDAS
from xlcredit.templates._samples import kenyan_loans
from xlcredit.templates.building import laid_out
from xlcredit.udfs._declare import FUNCTIONS

OMIT = object()
FIVE = ("PD_LOGIT", "FICO_KW", "SEMIMARKOV_PHI", "RELIABILITY", "BASEL_CAPITAL")


def evaluated(path):
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC", "en")
    model.evaluate()
    return model


@pytest.fixture
def call(tmp_path):
    """Calls XC.name with each argument in cells of its own, and returns the rows that the result fills."""

    def call(name, *arguments):
        book = laid_out(FUNCTIONS_WORKBOOK)
        book.pages.clear()
        result, page = book.page("Result"), book.page("Arguments")
        references = []
        for value in arguments:
            rows = value if isinstance(value, list) else [[value]]
            area = Area(page.name, page.row, 0, len(rows), len(rows[0]))
            references.append("" if value is OMIT else str(area))
            for down, row in enumerate([] if value is OMIT else rows):
                for across, cell in enumerate(row):
                    page.put(
                        area.top + down, across, Formula("=1/0") if isinstance(cell, CellError) else cell
                    )
        result.put(0, 0, Formula(f"=XC.{name}({','.join(references)})", spills=True))
        (tmp_path / "call.xlsx").write_bytes(to_bytes(book))
        model = evaluated(tmp_path / "call.xlsx")
        rows = []
        while row := [
            v for c in range(1, 13) if (v := model.get_cell_value(0, len(rows) + 1, c)) is not None
        ]:
            rows.append(row)
        return rows

    return call


def engine(name, *arguments):
    result = getattr(udfs, name)(*(None if value is OMIT else value for value in arguments))
    rows = result if isinstance(result, list) else [[result]]
    return [[c.code if isinstance(c, CellError) else "" if c is None else c for c in row] for row in rows]


@pytest.fixture
def agree(call):
    def agree(name, *arguments):
        expected = engine(name, *arguments)
        assert call(name, *arguments) == close(expected)
        return expected

    return agree


def columns(rows):
    return [[[cell] for cell in column] for column in zip(*rows, strict=True)]


def test_the_shipped_workbook_passes_its_self_check_and_its_examples_give_their_saved_values():
    model = evaluated(FUNCTIONS_WORKBOOK.path)
    pages = laid_out(FUNCTIONS_WORKBOOK).pages
    formulas = [
        (placed.value, model.get_cell_value(sheet, row + 1, column + 1))
        for sheet, page in enumerate(pages)
        for (row, column), placed in page.cells.items()
        if isinstance(placed.content, Formula) and placed.value is not None
    ]
    assert [found for _, found in formulas] == close(
        ["PASS" if v == "Not calculated" else v for v, _ in formulas]
    )
    assert len(formulas) == 18


def test_a_broken_function_fails_the_self_check(tmp_path):
    book = laid_out(FUNCTIONS_WORKBOOK)
    book.named_formulas["XC.Z_FICO"] = LAMBDAS["XC.Z_FICO"].replace("17.5*", "17*")
    (tmp_path / "broken.xlsx").write_bytes(to_bytes(book))
    assert evaluated(tmp_path / "broken.xlsx").get_cell_value(0, 4, 2) == "FAIL"


@pytest.mark.parametrize("name", FIVE)
def test_the_arguments_are_the_add_ins_and_no_definition_reads_a_cell(name):
    arguments = [f"_xl{'op' if a.optional else 'pm'}.{a.name}" for a in FUNCTIONS[name].arguments]
    assert LAMBDAS[f"XC.{name}"].startswith(f"_xlfn.LAMBDA({','.join(arguments)},_xlfn.LET(")
    assert not any("$" in text for text in LAMBDAS.values())


def basel_loan(draw):
    def maybe(*choices):
        return draw.choice([None, draw.choice(choices)])

    return [
        draw.choice([draw.random() ** 4, draw.random() ** 4, draw.choice([0, 1, 1e-7, 0.0003, 0.0005])]),
        draw.random() ** 2,
        draw.uniform(0, 1e6),
        maybe(*ASSET_CLASS_SPELLINGS, "SME", "sme", "Corporate", "Other Retail"),
        maybe(0, 0.5, 3, 9),
        maybe(*RULE_SPELLINGS, "paper", "Basel III"),
        draw.choice([None, maybe(0, 0.1, 0.6)]),
        maybe(2, 5, 20, 50, 70),
        maybe(*COLLATERAL_SPELLINGS),
        maybe(0, 0.1, 0.9),
        maybe(0, 2e5, 7e5, 9e6),
    ]


def test_basel_capital_on_seeded_draws(agree):
    draw = Random(1)
    results = agree("BASEL_CAPITAL", *columns([basel_loan(draw) for _ in range(400)]))
    assert sum(isinstance(capital, float) and capital > 0 for (capital,) in results) > 300


LOAN = [0.01, 0.45, 1000, "sme", 3, "basel3", 0.1, 20, "cash", 0.2, 400]
APPLICANT = [1500, 330, 330, 330, 0, 8, 3, 0, 0, 2, 250, 0.3]


@pytest.mark.parametrize(("name", "good"), [("BASEL_CAPITAL", LOAN), ("FICO_KW", APPLICANT)])
def test_a_blank_or_bad_value_in_any_argument_stays_in_its_row(agree, name, good):
    rows = [good, [None] * len(good)] + [
        [*good[:at], bad, *good[at + 1 :]]
        for at in range(len(good))
        for bad in (None, "many", -1, 0, 2.5, 1e19, True, CellError("#DIV/0!"))
    ]
    agree(name, *columns(rows))


def test_single_cells_repeat_and_rows_spill_across(agree):
    agree("BASEL_CAPITAL", 0.01, 0.45, 1000, OMIT, OMIT, "basel2")
    agree("BASEL_CAPITAL", 0.01, 0.45, 1000, None, None)
    agree("BASEL_CAPITAL", [[0.01], [None], [0.3]], 0.45, [[5], [None], [None]], "mortgage")
    agree("BASEL_CAPITAL", [[0.01, 0.02]], 0.45, [[5, 6]])
    agree("BASEL_CAPITAL", None, 0.45, 1000)
    agree("BASEL_CAPITAL", None, None, None)
    agree("BASEL_CAPITAL", [[0.01], [0.02]], 0.45, [[5], [6], [7]])
    agree("BASEL_CAPITAL", [[0.01], [0.02]], 0.45, [[5, 6]])


def test_fico_on_every_band_edge_and_on_seeded_draws(agree):
    agree("FICO_KW", *columns([row[1:] for row in EDGES + DRAWS]))


HEADERS = ["Loan id", "Age", "Sex", "Occupation", "Marital status", "Term", "Amount", "salary"]
JOBS = ["Other", "Clergy", "Finance", "Support Staff", "Management", "Education", "Armed Officers"]
PAST = kenyan_loans(300, dict.fromkeys(JOBS, 0.5))
APPLICANTS = [[*row[:-1], 1000 * row[1], 700 * row[5]] for row in PAST[:30]] + [
    ["spellings", 30, "F", "professional", 1, 12, 0, 0],
    [None] * 8,
    *(["bad", *row, 0, 0] for row in ([None, "M", "Other", "M", 1], [30, "M", "Pilot", "M", 1])),
    *(["bad", *row, 0, 0] for row in (["old", "M", "Other", "M", 1], [30, None, "Other", "M", 1])),
    ["error", CellError("#DIV/0!"), "M", "Other", "M", 1, 0, 0],
]


@pytest.mark.parametrize("model", ["kenya-2007", "Kenya 2007 full"])
def test_the_published_logit_models(agree, model):
    rows = [*APPLICANTS, ["bad", 130, "M", "Other", "M", 1, 0, 0]]
    agree("PD_LOGIT", [HEADERS, *rows], model)
    agree("PD_LOGIT", rows[:1], model, [HEADERS])


def test_a_fitted_a_typed_and_a_bare_logit_model(agree):
    rows = [[None if n % 9 == 0 else row[1], *row[2:]] for n, row in enumerate(PAST)]
    fitted = udfs.LOGIT_FIT([[*HEADERS[1:6], "bad"], *rows], "bad")
    assert any("(blank)" in row[0] for row in fitted)
    agree("PD_LOGIT", [HEADERS, *APPLICANTS], [*fitted, [None] * len(fitted[0])])
    agree("PD_LOGIT", [HEADERS, *APPLICANTS], [["Intercept", -1], ["age", 0.02]])
    agree(
        "PD_LOGIT",
        [["x"], [-7], [7], [0.5]],
        [["Intercept", -1], ["x", 0.2], ["x=(code -7)", 3], ["x=(code 0.5)", 1]],
    )
    agree("PD_LOGIT", [[1, 2], [3, None], [-4, 5]], [[0.5, 0.1, -0.2]])
    agree("PD_LOGIT", [["a", "b"], [1, 2]], [[0.5], [0.1], [-0.2]])
    agree("PD_LOGIT", 3, [[0.5, 0.1]])


TABLE_I = matrix(1, PAPER_GRADES)
MODELS = {
    "labelled": (TABLE_I, PAPER_GRADES),
    "bare": ([row[1:] for row in matrix(2, "abc")[1:]], (1, 2, 3)),
    "percent": ([[None, 1, 2], [1, 90, 10], [2, 25, 75]], (1, 2)),
    "bands": (matrix(2, DAYS := ["0 to 30 days", "31-89", "90-179", "over 179", "Paid"]), DAYS),
    "scores": (matrix(2, SCORES := ["700+", "600-699", "300-599"]), SCORES),
    "hazards": (hazards(0, CLASSES, 5), CLASSES),
    "no row for default": ([*hazards(1, BANDS, 3), [None] * 4], BANDS),
    "a stay that must end": (
        [["From", "To", "Duration", "Hazard"], ["A", "D", 1, 0.1], ["A", "D", 2, 1]],
        "AD",
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_migration_on_seeded_draws_in_every_shape(agree, kind):
    (model, grades), draw = MODELS[kind], Random(2)
    rows = [
        [
            draw.choice([0, 1, 5, 37]),
            draw.choice(grades),
            draw.choice(grades),
            draw.choice([None, 0, 1, 2, 50]),
        ]
        for _ in range(25)
    ]
    rows += [
        [None] * 4,
        [2.5, *rows[0][1:]],
        [None, *rows[0][1:]],
        [3, "Z", grades[0], 0],
        [3, *rows[0][1:3], -1],
    ]
    t, start, end, age = columns(rows)
    agree("SEMIMARKOV_PHI", model, t, start, end, age, 3)
    agree("RELIABILITY", model, t, start, age)
    agree("RELIABILITY", model, t[:3])
    agree("RELIABILITY", model, [[1, 1200]], grades[0], OMIT, OMIT, f"{grades[-1]}")
    agree("SEMIMARKOV_PHI", model, 4)
    agree("SEMIMARKOV_PHI", model, t[:3], start[:3])
    agree("SEMIMARKOV_PHI", model, 4, OMIT, grades[-1])
    agree("SEMIMARKOV_PHI", model, t[:3], None, grades[-1])
    agree("SEMIMARKOV_PHI", model, t[:3])


@pytest.mark.parametrize("named", ["Doubtful, loss", [["Substandard"], [None], ["Loss"]], "Lost"])
def test_the_default_grades_may_be_named(agree, named):
    agree("RELIABILITY", MODELS["hazards"][0], 6, "Watch", OMIT, OMIT, named)


def changed(rows, row, column, value):
    return [
        [value if (r, c) == (row, column) else cell for c, cell in enumerate(line)]
        for r, line in enumerate(rows)
    ]


HAZARDS = MODELS["hazards"][0]
ONE = [HEADERS, APPLICANTS[0]]
TERMS = [["term", "coefficient"], ["Intercept", -1], ["age", 0.02]]
REFUSED = {
    "text for a number": ("BASEL_CAPITAL", "1%", 0.45, 1000),
    "a block": ("BASEL_CAPITAL", [[0.01, 0.02], [0.01, 0.02]], 0.45, 1000),
    "own bands": ("FICO_KW", *APPLICANT, udfs.FICO_KW_BANDS()),
    "an unknown model": ("PD_LOGIT", ONE, "kenya"),
    "a discriminant": ("PD_LOGIT", ONE, [[*row, "wilks_lambda"] for row in TERMS]),
    "no intercept": ("PD_LOGIT", ONE, TERMS[::2]),
    "a term twice": ("PD_LOGIT", ONE, [*TERMS, TERMS[2]]),
    "a blank coefficient": ("PD_LOGIT", ONE, changed(TERMS, 2, 1, None)),
    "a missing column": ("PD_LOGIT", ONE, changed(TERMS, 2, 0, "income")),
    "a column twice": ("PD_LOGIT", changed(ONE, 0, 0, "age"), TERMS),
    "a total row": ("PD_LOGIT", changed(ONE, 1, 0, "Grand total"), TERMS),
    "no applicant": ("PD_LOGIT", ONE[:1], TERMS),
    "too few coefficients": ("PD_LOGIT", [[1, 2]], [[0.5, 0.1]]),
    "a row that misses 1": ("RELIABILITY", changed(TABLE_I, 1, 1, 0.5), 1, "BB"),
    "a blank in the matrix": ("RELIABILITY", changed(TABLE_I, 1, 7, None), 1, "BB"),
    "other grades above": ("RELIABILITY", changed(TABLE_I, 0, 1, "X"), 1, "BB"),
    "an NR grade": ("SEMIMARKOV_PHI", matrix(1, ["A", "D", "NR"]), 1, "A", "D"),
    "no default row": ("SEMIMARKOV_PHI", TABLE_I[:-1], 1, "A", "D"),
    "grades past D": ("RELIABILITY", matrix(1, "ABCDE"), 1, "A"),
    "a kernel": ("RELIABILITY", changed(HAZARDS, 0, 3, "probability"), 1, "Watch"),
    "hazards by period": (
        "RELIABILITY",
        [[*row, 1 if n else "period"] for n, row in enumerate(HAZARDS)],
        1,
        "Watch",
    ),
    "a move twice": ("RELIABILITY", [*HAZARDS, HAZARDS[1]], 1, "Watch"),
    "hazards above 1": ("RELIABILITY", changed(HAZARDS, 1, 3, 1), 1, "Watch"),
    "too many states": ("RELIABILITY", changed(HAZARDS, 1, 2, 500), 1, "Watch"),
    "one cell": ("RELIABILITY", 0.5, 1, 1),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_wrong_or_not_supported_is_a_real_error(call, case):
    assert call(*REFUSED[case]) in ([["#VALUE!"]], [["#NUM!"]], [["#N/A"]])
