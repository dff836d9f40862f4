"""The two standalone Kenyan templates in LibreOffice, against the engine's worksheet functions."""

from random import Random

import pytest

from tests.templates.standalone.trials import assert_refused, block, close, layout, tried
from xlcredit.scoring.kenya_logit import PUBLISHED_MODELS
from xlcredit.scoring.kenya_rating import KENYA_SCALE
from xlcredit.scoring.kenya_sheet import ACCOUNT_TYPES
from xlcredit.udfs import MDA_FIT, PD_LOGIT, RATING_KE, SCORE_KE

pytestmark = pytest.mark.xdist_group("kenya")
PD_NAMES, SHEET_NAMES = layout("kenya-pd").names, layout("kenya-score-sheet").names
OCCUPATIONS = [
    term.partition("=")[2] for term in PUBLISHED_MODELS["kenya-2007"].terms if "occupation" in term
]


def applicant(seed):
    draw = Random(seed)
    return {
        "Age": draw.choice([18, 100, draw.uniform(18, 70)]),
        "Gender": draw.choice(["Female", "male"]),
        "Occupation": OCCUPATIONS[seed],
        "Marital_status": draw.choice(["Married", "Single"]),
        "Term": draw.choice([1, 120, draw.randint(6, 60)]),
        "Amount": draw.uniform(0, 5e6),
        "Salary": draw.uniform(0, 4e5),
    }


def pd_of(given, model):
    return PD_LOGIT([list(given), list(given.values())], model)


FORMS = {
    seed: (applicant(seed), "kenya-2007-full" if seed else "kenya-2007") for seed in range(len(OCCUPATIONS))
}
BORROWERS = [list(applicant(seed).values())[:5] for seed in range(len(OCCUPATIONS))]
MODEL = [["term", "coefficient"], ["Intercept", -1], ["Age", 0.02], ["Branch=1", 0], ["Branch=2", 0.4]]
MODEL += [["Income", -0.1], ["Income=(blank)", 0.7], ["Months", 0.1], ["Months=(code -7)", 0.9]]
OWN = {"Branch": 2, "Income": None, "Months": -7}
TINY = [["x", "y"], *([n % 7, int(n % 3 == 0)] for n in range(30))]


def pasted(model, own=OWN, cleared=(19, 11)):
    columns = block(PD_NAMES["Own_applicant"].column(7), [list(own), list(own.values())])
    return block(PD_NAMES["Refitted_model"], model, cleared) | columns


BAD_PD = {
    "Age, in years: Enter": ({"Age": 17}, "Applicant", ["PD", "Refitted_PD"]),
    "Occupation: Choose": ({"Occupation": "Pilot"}, "Applicant", ["PD"]),
    "Salary: Enter": ({"Salary": "'60,000"}, "Applicant", ["PD"]),
    "still the sample's result": ({"Fit_options": "firth"}, "Refit", ["Refitted_PD"]),
    "one term for Branch": (pasted(MODEL, {"Branch": 3, "Income": 1}), "Refit", ["Refitted_PD"]),
    "no column Income": (pasted(MODEL, {"Branch": 1}), "Refit", ["Refitted_PD"]),
    "one term Intercept": (pasted([MODEL[0], *MODEL[2:]]), "Refit", ["Refitted_PD"]),
    "another kind of model": (pasted(MDA_FIT(TINY, "y", 1), {"x": 1}), "Refit", ["Refitted_PD"]),
}


@pytest.fixture(scope="module")
def pds(tmp_path_factory):
    tables = block(PD_NAMES["Table_2"].row(1), BORROWERS[:4]) | block(
        PD_NAMES["Table_3"].row(1), BORROWERS[4:]
    )
    trials = {seed: given | {"Model": model} for seed, (given, model) in FORMS.items()}
    trials |= {"tables": tables, "pasted": pasted(MODEL), "not cleared": pasted(MODEL, cleared=(0, 0))}
    return tried("kenya-pd", trials | {k: v[0] for k, v in BAD_PD.items()}, tmp_path_factory.mktemp("pd"))


@pytest.mark.parametrize("seed", FORMS)
def test_the_form_and_the_samples_refit(pds, seed):
    (given, model), shown = FORMS[seed], pds[seed]
    refit = [row for row in shown.rows("Refitted_model") if row[0]]
    assert shown.errors() == {}
    assert [shown["PD"], shown["Refitted_PD"]] == close([pd_of(given, model), pd_of(given, refit)])
    by_term = shown.rows(PD_NAMES["Applicant_row"].row(5, 12).column(0, 8))
    assert [row[7] for row in by_term] == close([pd_of(given | {"Term": row[4]}, model) for row in by_term])


def test_tables_2_and_3(pds):
    found = [row[5] for name in ("Table_2", "Table_3") for row in pds["tables"].rows(name)[1:]]
    assert found == close([pd for (pd,) in PD_LOGIT([list(applicant(0))[:5], *BORROWERS], "kenya-2007")])


def test_a_pasted_model_with_its_own_columns_a_blank_and_a_special_code(pds):
    assert pds["pasted"]["Refitted_PD"] == close(pd_of({"Age": 30} | OWN, MODEL))


def test_a_shorter_model_pasted_over_the_sample_is_noticed(pds):
    assert pds["not cleared"].says("Refit", "the last row is still the sample's")
    assert not pds["pasted"].says("Refit", "the last row is still the sample's")


@pytest.mark.parametrize("words", BAD_PD)
def test_a_bad_input_gives_a_message_and_no_pd(pds, words):
    assert_refused(pds[words], BAD_PD[words][2], BAD_PD[words][1], words)


LATE, AGO = [0, 30, 31, 60, 61, 90, 91, 400], [0, 360, 361, 720, 721, 1080, 1081, 3000]
OVERALLS = [min(max(step.at_least + side, 0), 1) for step in KENYA_SCALE for side in (-1e-9, 0, 0.07)]
OWN_SCALE = [["Fair", 0.5, -2], [None] * 3, ["Good", 0.8, -4.5], ["Poor", 0, 1], *[[None] * 3] * 3]


def score_sheet(seed):
    """The first three have repayments just under, at and just over 30% of income. The last has nothing listed."""
    draw = Random(seed)
    accounts = [
        [
            draw.choice(ACCOUNT_TYPES),
            draw.randint(1, 90) * 1e4,
            draw.randint(1, 30) * 300.1,
            draw.choice([0, 5, 60, 99]),
        ]
        for _ in range(draw.randint(1, 5))
    ] + [["retail", 2.1, 0.7, 3]]
    income = round(sum(row[2] for row in accounts) / 0.3, 6) + (1, 0, -1, 5e4, -500, 9, 9)[seed]
    lists = {
        "Accounts": accounts,
        "Delinquencies": [
            [LATE[n % 8], draw.uniform(0, 9e4), draw.uniform(1e4, 2e5), AGO[n % 8]]
            for n in range(4 * seed, 4 * seed + 4 - seed // 2)
        ],
        "Records": [["Judgment", AGO[(seed + 3 * n) % 8]] for n in range(seed % 4)],
    }
    return income, ({name: [] for name in lists} if seed == 6 else lists)


def typed(income, lists):
    inputs = {"Income": income}
    for name, rows in lists.items():
        body = SHEET_NAMES[name].row(1, SHEET_NAMES[name].height - 1)
        inputs |= block(body, rows, (body.height, body.width))
    return inputs


def cell(name, row, column, value):
    return block(SHEET_NAMES[name].cell(row, column), [[value]])


RATING = ["Grade", "PD"]
BAD_SHEETS = {
    "Monthly income: Enter": ({"Income": -1}, ["Overall", "Overall_as_printed", *RATING]),
    "accounts needs all four": (cell("Accounts", 1, 3, None), ["Overall", *RATING]),
    "Type: Choose": (cell("Accounts", 1, 0, "r*"), ["Overall"]),
    "needs its days ago": (cell("Records", 1, 0, "Judgment"), ["Overall"]),
    "delinquencies needs all four": (cell("Delinquencies", 2, 0, 45), ["Overall"]),
    "must begin at 0%": (cell("Scale", 7, 1, 0.1), RATING),
    "the same percentage": (cell("Scale", 1, 1, 0.9), RATING),
    "has a higher score": (cell("Scale", 1, 2, 9), RATING),
}


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    trials = {
        seed: typed(*score_sheet(seed))
        | dict(zip(("Overall_A", "Overall_B", "Overall_C"), OVERALLS[3 * seed :], strict=False))
        for seed in range(7)
    }
    trials["own scale"] = block(SHEET_NAMES["Scale"].row(1), OWN_SCALE) | {"Overall_B": 0.2}
    trials |= {words: inputs for words, (inputs, _) in BAD_SHEETS.items()}
    return tried("kenya-score-sheet", trials, tmp_path_factory.mktemp("sheet"))


def assert_rated(shown, scale):
    for overall, *rating in shown.rows(SHEET_NAMES["Overall_A"].row(0, 3).column(0, 5)):
        assert rating == close(RATING_KE(overall, scale, False)[0])
    found = [shown[name] for name in ("Implied_value", "Score", "Grade", "PD")]
    assert found == close(RATING_KE(shown["Overall"], scale, False)[0])


@pytest.mark.parametrize("seed", range(7))
def test_the_score_sheet_on_every_band_edge(sheets, seed):
    shown, (income, _) = sheets[seed], score_sheet(seed)
    tables = [shown.rows(name) for name in ("Accounts", "Delinquencies", "Records")]
    sound, printed = (SCORE_KE(income, *tables, method)[1:] for method in ("sound", "paper"))
    assert shown.errors() == {}
    assert shown.rows(SHEET_NAMES["Shares"].row(0, 5).column(-1, 4)) == [
        close([*ours[1:], theirs[3]]) for ours, theirs in zip(sound, printed, strict=True)
    ]
    assert_rated(shown, None)


def test_a_scale_in_any_order(sheets):
    assert_rated(sheets["own scale"], [["grade", "at_least", "score"], *OWN_SCALE])


@pytest.mark.parametrize("words", BAD_SHEETS)
def test_a_bad_input_gives_a_message_and_no_rating(sheets, words):
    assert_refused(sheets[words], BAD_SHEETS[words][1], "Score sheet", words)
