"""The standalone Kuwait scorecard in LibreOffice, against the engine's worksheet functions."""

from random import Random

import pytest

from tests.templates.standalone.trials import assert_refused, block, close, layout, tried
from xlcredit.scoring.kuwait_bands import KUWAIT_SCORECARD
from xlcredit.templates import STANDALONE
from xlcredit.templates._samples import kuwaiti_applicants, kuwaiti_loans
from xlcredit.udfs import AFFORDABILITY_KW, FICO_KW, FICO_KW_BANDS, FICO_KW_DETAIL, MDA_FIT, PD_MDA

pytestmark = pytest.mark.xdist_group("kuwait")
NAME = "kuwait-scorecard"
NAMES = layout(NAME).names
FIGURES = (
    "Income Instalments Amount_due Amount_paid Days_late History_years Loan_types Lawsuits Overdue Inquiries"
)
SAMPLE = dict(
    zip([*FIGURES.split(), "Other_obligations"], (1001, 0, 100, 100, 0, 8, 3, 0, 0, 2, 0), strict=True)
)
# The figure that puts a measure on a limit, what 100% of the measure is in that figure, and its least step.
LEVERS = {
    "days_late": ("Days_late", 1, 1),
    "history_years": ("History_years", 1, 0.001),
    "loan_types": ("Loan_types", 1, 1),
    "lawsuits": ("Lawsuits", 1, 1),
    "inquiries": ("Inquiries", 1, 1),
    "paid_to_due": ("Amount_paid", 100, 0.001),
    "utilisation": ("Instalments", 0.4 * 1001, 0.001),
    "overdue_to_income": ("Overdue", 1001, 0.001),
    "instalments_to_income": ("Instalments", 1001, 0.001),
    "other_to_income": ("Other_obligations", 1001, 0.001),
    "total_to_income": ("Other_obligations", 1001, 0.001),
}
EDGES = [
    ["Edge", *(SAMPLE | {figure: max(round(band.limit * whole + side * step, 3), 0)}).values(), None]
    for category in KUWAIT_SCORECARD.categories
    for band in category.bands
    for figure, whole, step in [LEVERS[band.measure]]
    for side in (-1, 0, 1)
]
DRAWS = kuwaiti_applicants(200 - len(EDGES), seed=7)


def own_bands():
    """Other points, limits and weights, with one category merged away and blank rows at the end."""
    rows = [list(row) for row in FICO_KW_BANDS()]
    rows = [row for row in rows if row[0] != "Lawsuits"]
    rows[1][1], rows[2][4], rows[4][5] = 32.5, 45, 0.35
    rows[3][2:] = ["lawsuits", "above", 0, 0.2]
    return rows


def application(seed):
    draw = Random(seed)
    figures = dict(zip(SAMPLE, kuwaiti_applicants(1, seed)[0][1:-1], strict=True))
    return figures | {
        "Pensioner": draw.choice(["Yes", "No"]),
        "Loan_kind": draw.choice(["consumer", "housing"]),
        "Loan_amount": draw.choice([500, 9000, 30_000, 80_000]),
        "Loan_months": draw.choice([12, 60, 61, 180, 200]),
        "Interest_rate": draw.choice([0, 0.0375, 0.07]),
        "Outstanding": draw.choice([0, 4000]),
    }


ON_EVERY_LIMIT = SAMPLE | {"Income": 1000, "Instalments": 100, "Pensioner": "No", "Loan_kind": "consumer"}
ON_EVERY_LIMIT |= {"Loan_amount": 18_000, "Loan_months": 60, "Interest_rate": 0, "Outstanding": 7000}
APPLICATIONS = {f"seed {seed}": application(seed) for seed in range(6)} | {
    "on every limit": ON_EVERY_LIMIT,
    "a fils over": ON_EVERY_LIMIT | {"Loan_amount": 18_000.001},
}
PAST = [["Days late", "Lawsuits", "Outcome"], *([row[1], row[3], row[6]] for row in kuwaiti_loans(120))]
REFIT = [list(row) for row in MDA_FIT(PAST, "Outcome", "Bad")]
GOOD = ["ok", *SAMPLE.values(), None]
BAD_ROWS = [
    GOOD,
    ["a", 0, *GOOD[2:]],
    ["b", *GOOD[1:5], "ten", *GOOD[6:]],
    [*GOOD[:-1], 0.004],
    [*GOOD[:7], None],
]
BAD_BANDS = {
    "add up to 99": ((1, 1), 24),
    "no applicant can reach": ((2, 4), 200),
    "its last row": ((6, 3), "below"),
    "each weight": ((3, 5), 40),
    "choose each measure": ((3, 2), "age"),
    "each limit": ((3, 4), None),
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    batch = NAMES["Applicants"].row(1)
    trials = APPLICATIONS | {
        "batch": block(batch, EDGES + DRAWS),
        "own bands": block(batch, DRAWS) | block(NAMES["Bands"], own_bands(), (NAMES["Bands"].height, 6)),
        "refit": block(NAMES["Discriminant_model"], REFIT, (7, 10)) | {"Days_late": 40, "Lawsuits": 1},
        "bad": block(batch, BAD_ROWS, (30, 13)) | {"Income": 0},
        "new loans": block(NAMES["Past_loans"].row(1), [["S001", 500]]),
        **{words: block(NAMES["Bands"].cell(*at), [[value]]) for words, (at, value) in BAD_BANDS.items()},
    }
    return tried(NAME, trials, tmp_path_factory.mktemp(NAME))


def results(shown, count):
    return shown.rows(NAMES["Applicants"].row(1, count).column(13, 3))


@pytest.mark.parametrize(
    ("trial", "rows", "bands"), [("batch", EDGES + DRAWS, None), ("own bands", DRAWS, own_bands())]
)
def test_a_batch_on_every_band_edge_and_on_seeded_draws(shown, trial, rows, bands):
    assert not shown[trial].errors() or bands
    for row, found in zip(rows, results(shown[trial], len(rows)), strict=True):
        score, (detail,) = FICO_KW(*row[1:], bands), FICO_KW_DETAIL(*row[1:], bands, False)
        assert found == [close(score), "Pass" if score >= 60 else "Fail", detail[-3]], row


@pytest.mark.parametrize("trial", APPLICATIONS)
def test_the_form(shown, trial):
    given, found = APPLICATIONS[trial], shown[trial]
    figures, cap = [given[name] for name in SAMPLE], 0.3 if given["Pensioner"] == "Yes" else 0.4
    loan = [given[name] for name in ("Loan_amount", "Loan_months", "Interest_rate", "Loan_kind")]
    (limits,) = AFFORDABILITY_KW(*figures[:2], *loan, cap, given["Outstanding"], False)
    names = ("Affordability", "New_instalment", "Share_of_income", "Largest_loan", "Score")
    assert [found[name] for name in names] == close([*limits, FICO_KW(*figures, cap)])
    assert found["Decision"] == (
        "Accept" if found["Score"] >= 60 and limits[0] == "Affordable" else "Decline"
    )
    categories, detail = FICO_KW_DETAIL(*figures, cap)
    points = found.rows(NAMES["Largest_loan"].row(4, 10).column(-1, 2))
    assert points == [[name, close(earned)] for name, earned in zip(categories[:10], detail, strict=False)]
    reasons = [text for at, text in found.cells.items() if at[0] == "Application" and text in detail[10:]]
    assert reasons == [reason for reason in detail[10:] if reason]


def test_a_pasted_discriminant(shown):
    assert shown["refit"]["PD"] == close(PD_MDA([PAST[0][:2], [40, 1]], REFIT))


def test_the_samples_model_gives_no_pd_once_the_past_loans_are_others(shown):
    assert_refused(shown["new loans"], ["PD"], "Discriminant", "still the sample's result")


def test_a_bad_input_gives_a_message_and_no_score(shown):
    assert_refused(
        shown["bad"], ["Score", "Decision", "Largest_loan", "PD"], "Application", "Net monthly income: Enter"
    )
    good, *bad, blank = results(shown["bad"], 6)
    assert (good[0], blank, shown["bad"]["Not_scored"]) == (FICO_KW(*SAMPLE.values()), [None] * 3, 4)
    assert [(score, reason.partition(":")[0]) for score, _, reason in bad] == [
        ("#N/A", column) for column in ("Income", "Days late", "Cap", "Loan types")
    ]


@pytest.mark.parametrize("words", BAD_BANDS)
def test_a_fault_in_table_2_gives_a_message_and_no_score(shown, words):
    assert_refused(shown[words], ["Score", "Decision"], "Application", words)
    assert results(shown[words], 1)[0][0] == "#N/A"


def test_the_command_scores_the_same_batch_and_passes_over_its_working(run, tmp_path):
    options = "--sheet", "Batch", "--model", "kuwait", "-o", tmp_path / "scored.csv"
    assert run("score", STANDALONE[NAME].path, *options)[0] == 0
    assert len((tmp_path / "scored.csv").read_text("utf-8-sig").splitlines()) == 31
