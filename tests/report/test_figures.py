"""Expected values are the regimes' rates, and calculations written out here."""

from statistics import NormalDist

import numpy as np
import pytest

from tests.support.reports import grid, loan_rows, named, reported, table
from tests.udfs.test_basel import textbook_k
from tests.udfs.test_ecl_and_reserves import MATRIX, P, written_out
from tests.udfs.test_provisions import BANDS
from xlcredit.capital.regimes import regime_text
from xlcredit.errors import InputError
from xlcredit.udfs import BASEL_CAPITAL, CAPITAL_RESERVES, PD_LOGIT, RELIABILITY, SEMIMARKOV_FIT


def column(written, header):
    return [row[header] for row in loan_rows(written.report)]


def said(written):
    return "\n".join(written.figures["warnings"])


@pytest.mark.parametrize("regime", BANDS)
def test_loans_on_every_class_boundary(tmp_path, regime):
    edges = [(name, days, rate) for name, first, last, rate in BANDS[regime] for days in (first, last)]
    written = reported(tmp_path, [["balance", "dpd"], *([100, days] for _, days, _ in edges)], regime=regime)
    assert column(written, "Class") == [name for name, _, _ in edges]
    assert written.figures["provision"] == pytest.approx(sum(rate for *_, rate in edges))
    assert column(written, "In default") == [days > 90 for _, days, _ in edges]


def test_without_a_pd_none_is_invented(tmp_path):
    written = reported(
        tmp_path, [["Loan No", "Outstanding Balance", "DPD"], ["a", 300, 0], ["b", 100, 120], ["c", -50, 0]]
    )
    figures = written.figures
    assert [figures[key] for key in ("loans", "exposure", "npl_ratio", "provision")] == [3, 400, 0.25, 23]
    assert [figures[key] for key in ("irb_capital", "ecl", "var", "es")] == [None] * 4
    assert named(written.report, "Exposure", "ECL") == [400, "not available"]
    assert "--history" in said(written)
    assert "below zero counts as no exposure: 1 loan" in said(written)


def test_ecl_and_capital_of_a_few_loans(tmp_path):
    loans = [
        [
            "balance",
            "days_past_due",
            "pd",
            "lgd",
            "remaining_months",
            "interest_rate",
            "origination_pd",
            "limit",
            "asset_class",
        ],
        [5000, 0, 0.04, 0.5, 30, 0.18, 0.03, "", "mortgage"],
        [8000, 45, 0.12, 0.4, 50, 0.12, "", "", "mortgage"],
        [2000, 0, 0.08, 0.8, "", 0.24, 0.02, 3000, "qrre"],
        [1000, 91, "", 0.6, 10, 0.1, "", 9000, "qrre"],
    ]
    written = reported(tmp_path, loans)
    card = 2000 + 0.4 * 1000
    expected = [
        0.5 * written_out([0.04], 5000, 30, 0.18, 12),
        0.4 * written_out([0.12] * 5, 8000, 50, 0.12, 50),
        0.8 * written_out([0.08] * 3, card, 36, 0.24, 36, amortising=False),
        600,
    ]
    assert column(written, "Stage") == [1, 2, 2, 3]
    assert column(written, "ECL") == pytest.approx(expected)
    capital = (
        5000 * textbook_k(0.04, 0.5, 0.15)
        + 8000 * textbook_k(0.12, 0.4, 0.15)
        + card * textbook_k(0.08, 0.8, 0.04)
    )
    assert named(written.report, "IRB_Capital", "ECL") == pytest.approx([capital, sum(expected)])
    assert named(written.report, "Standardised_RWA") == [pytest.approx(0.35 * 13_000 + card + 800)]


def test_security_and_contagion(tmp_path):
    loans = [
        ["borrower_id", "balance", "dpd", "collateral_value"],
        ["x", 100, 200, 50],
        ["x", 100, 0, 50],
        ["y", 100, 0, ""],
        ["", 100, 400, ""],
        ["", 100, 0, ""],
    ]
    alone = reported(tmp_path, loans, "realisable_share = 0.8")
    assert column(alone, "Provision") == pytest.approx([60, 1, 1, 100, 1])
    assert "To review: 1 performing loan" in said(alone)
    assert column(reported(tmp_path, loans, 'contagion = "watch"'), "Class") == [
        "Doubtful",
        "Watch",
        "Normal",
        "Loss",
        "Normal",
    ]
    assert column(reported(tmp_path, loans, "contagion = true"), "Provision") == pytest.approx(
        [50, 50, 1, 100, 1]
    )


def test_basels_mortgage_weights_on_each_edge_of_loan_to_value(tmp_path):
    weights = {50: 20, 50.01: 25, 60: 25, 80: 30, 90: 40, 100: 50, 100.01: 70}
    loans = [["balance", "dpd", "collateral_value"], *([ltv, 0, 100] for ltv in weights), [10, 0, ""]]
    written = reported(tmp_path, loans, 'asset_class = "mortgage"\nregime = "kuwait"')
    assert column(written, "Standardised RWA") == pytest.approx(
        [*(v * w / 100 for v, w in weights.items()), 7]
    )
    assert written._findings.assessment.book.decimals == 3


def test_ratios_and_the_output_floor(tmp_path):
    settings = "core_capital = 150\ntotal_capital = 160\nother_rwa = 400"
    written = reported(tmp_path, [["balance", "pd"], [1000, 0.001]], settings)
    assert named(written.report, "Floored_RWA") == [725]
    rows = {row[0]: row for row in grid(written.report, "Summary")}
    assert rows["Core (Tier 1) capital"][1:5] == pytest.approx([150 / 1400, 0.08, 0.105, 3])
    assert rows["Core (Tier 1) capital"][5] == "Met"
    assert rows["Total capital"][5] == "Below the minimum"


def test_a_regime_of_the_users_own(tmp_path):
    (tmp_path / "ours.toml").write_text(regime_text("kenya").replace("value = 0.03", "value = 0.07"))
    written = reported(tmp_path, [["balance", "dpd"], [100, 45]], 'regime = "ours.toml"')
    assert written.figures["provision"] == pytest.approx(7)
    assert any(
        "† days, rate: unconfirmed" in str(cell)
        for row in grid(written.report, "Assumptions")
        for cell in row
    )


def test_pds_and_the_forecast_from_a_matrix(tmp_path):
    table(tmp_path / "matrix.csv", MATRIX)
    written = reported(
        tmp_path, [["balance", "grade"], [1000, "a"], [500, "BB"], [200, "D"]], 'matrix = "matrix.csv"'
    )
    assert column(written, "PD for capital") == pytest.approx([0.02, 0.2, 1])
    assert column(written, "Class") == ["Normal", "Watch", "Loss"]
    plan = written._findings.assessment.outlook.forecast
    for year in (1, 5):
        mix = np.array([1000, 500, 200]) @ np.linalg.matrix_power(P, year)
        assert plan.base.exposure[year - 1, [0, 1, 4]] == pytest.approx(mix)
        in_cells = CAPITAL_RESERVES(
            MATRIX, year, ["A", "BB", "D"], [1000, 500, 200], 0.45, "year", header=False
        )
        assert [*plan.base.capital[year - 1], *plan.base.provision[year - 1]] == pytest.approx(
            np.sum(in_cells, axis=0)
        )
    assert (plan.stressed.provision[:, 0] > plan.base.provision[:, 0]).all()
    assert plan.stressed.exposure.sum(axis=1) == pytest.approx(1700)


def test_the_stress_raises_the_first_years_pd_as_the_one_factor_model_does(tmp_path):

    written = reported(tmp_path, [["balance", "pd"], [1000, 0.02]], 'asset_class = "mortgage"\nstress = 2')
    plan, normal = written._findings.assessment.outlook.forecast, NormalDist()
    assert plan.stressed.first_year_pd == pytest.approx(
        normal.cdf(normal.inv_cdf(0.02) + 2 * (0.15 / 0.85) ** 0.5)
    )
    assert plan.base.exposure[:, 0] == pytest.approx([1000 * 0.98**year for year in range(1, 6)])


def test_pds_from_a_scoring_model(tmp_path):
    header = ["age", "gender", "occupation", "marital_status", "term"]
    applicants = [[30, "male", "Finance", "married", 12], [45, "female", "Other", "single", 36]]
    written = reported(
        tmp_path,
        [[*header, "balance", "dpd"], *([*row, 100, 0] for row in applicants)],
        'model = "kenya-2007"',
    )
    pds = PD_LOGIT([header, *applicants], "kenya-2007")
    assert written.figures["irb_capital"] == pytest.approx(np.sum(BASEL_CAPITAL(pds, 0.45, 100)))
    assert "gender" in said(written)


def seasoned_history():
    """Simulated yearly grades: a loan's first year in B is far riskier than its later ones."""
    draw, rows = np.random.default_rng(5), []
    for loan in range(900):
        grade, age = "A", 0
        for year in range(2018, 2026):
            rows.append([f"L{loan}", f"{year}-12-31", grade])
            chance = {"A": 0.25, "B": 0.3 if age == 0 else 0.05, "D": 0}[grade]
            grade, age = ({"A": "B", "B": "D"}[grade], 0) if draw.random() < chance else (grade, age + 1)
    return [["loan_id", "date", "grade"], *rows]


def test_pd_follows_the_age_in_the_grade_as_in_cells(tmp_path):
    history = seasoned_history()
    written = reported(
        tmp_path, [["loan_id", "balance", "dpd"], *([f"L{n}", 100, 0] for n in range(900))], history=history
    )
    in_b = [row for row in loan_rows(written.report) if row["Model grade"] == "B"]
    model = SEMIMARKOV_FIT(history)
    for row in in_b[:40]:
        assert row["PD of grade and age"] == pytest.approx(
            1 - RELIABILITY(model, 1, "B", row["Age in grade"])
        )
    pds = {row["Age in grade"]: row["PD of grade and age"] for row in in_b}
    assert pds[0] == pytest.approx(0.3, abs=0.04)
    assert pds[2] == pytest.approx(0.05, abs=0.03)


def test_the_summary_says_where_a_class_comes_from_a_rating(tmp_path):
    loans = [["balance", "grade"], [100, "B"], [100, "C"], [100, "Watch"], [100, "A"]]
    written = reported(tmp_path, loans, 'grade_classes = {A = "Normal"}')
    assert "rule: B, C as Substandard. The" in " ".join(written.figures["warnings"])
    assert written.figures["provision"] == pytest.approx(20 + 20 + 3 + 1)


def test_the_summary_warns_of_a_short_thin_history(tmp_path):
    history = [
        ["loan_id", "2025-01", "2025-02", "2025-03"],
        ["a", "A", "A", "A"],
        ["b", "A", "B", "D"],
        ["c", "B", "B", "A"],
    ]
    warnings = said(
        reported(tmp_path, [["loan_id", "balance", "dpd"], ["a", 10, 0], ["b", 10, 95]], history=history)
    )
    for words in (
        "only 2 months of moves",
        "Thin grades",
        "rest on 1 default",
        "LGD is assumed to be 45% for all loans",
    ):
        assert words in warnings


@pytest.mark.parametrize(
    ("loans", "figures"),
    [
        ([[500, 0, 0.5]], {"loans": 1, "ecl": 112.5, "var": 225, "es": 225}),
        (
            [[500, 400, 0.1], [100, 91, ""]],
            {"npl_ratio": 1, "provision": 520, "irb_capital": 0, "ecl": 270, "var": 270},
        ),
        ([[0, 0, 0.1], [-5, 0, 0]], {"exposure": 0, "npl_ratio": 0, "ecl": 0, "es": 0}),
    ],
    ids=["one loan", "all in default", "nothing owed"],
)
def test_books_at_the_edges(tmp_path, loans, figures):
    found = reported(tmp_path, [["balance", "dpd", "pd"], *loans]).figures
    assert {key: found[key] for key in figures} == pytest.approx(figures)


@pytest.mark.parametrize(
    ("loans", "settings", "history", "message"),
    [
        ([["balance", "dpd"]], "", None, "has no loans"),
        ([["amount", "dpd"], [1, 0]], "", None, "--map balance=COLUMN"),
        ([["balance", "grade"], [1, "Gold"]], "", None, 'row 2, "grade".*grade_classes'),
        ([["balance", "grade"], [1, "D"], [1, "E"]], "", None, "default_grades ="),
        (
            [["balance", "grade"], [1, "B"], [1, "D"], [1, "E"]],
            'default_grades = ["D", "E"]',
            None,
            'grade "B"',
        ),
        ([["balance", "pd"], [1, 0.1], [1, ""]], "", None, 'row 3, "pd": the cell is blank'),
        ([["balance", "dpd"], [1, 0]], 'grade_classes.B = "Iffy"', None, 'grade_classes.B": "Iffy" is not'),
        (
            [["balance", "dpd"], [1, 0]],
            'default_grades = ["E"]',
            [["id", 1, 2], ["a", "A", "D"]],
            'csv has no grade "E"',
        ),
        ([["balance", "dpd"], [1, 0]], 'regime = "narnia"', None, "not a known regime"),
        (
            [["id", "balance", "dpd"], ["a", 1, 0]],
            "",
            [["id", "2025-01", "2025-02"], ["a", "A", "B"]],
            "ever defaults",
        ),
        (
            [["id", "balance", "dpd"], ["z", 1, 0]],
            "",
            [["id", "2025-01", "2025-02"], ["a", "A", "D"], ["b", "B", "B"]],
            "cannot be given",
        ),
        (
            [["balance", "grade"], [1, "A"], [1, "C"]],
            "",
            [["id", "2025-01", "2025-02"], ["a", "A", "D"]],
            'row 3.*"C" is not a known grade',
        ),
    ],
)
def test_what_cannot_be_reported_is_refused_with_its_cure(tmp_path, loans, settings, history, message):
    with pytest.raises(InputError, match=message):
        reported(tmp_path, loans, settings, history)
    assert not list(tmp_path.glob("*.xlsx")) + list(tmp_path.glob(".*"))
