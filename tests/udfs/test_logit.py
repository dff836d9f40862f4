import csv
import datetime as dt
import math

import numpy as np
import pytest

from tests.support import public_data
from xlcredit.errors import CellError
from xlcredit.udfs import LOGIT_FIT, LOGIT_STATS, MDA_FIT, PD_LOGIT, PD_MDA


def cells_of(name):
    with public_data(name).open() as file:
        return list(csv.reader(file))


def table(**columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def terms(result):
    assert not isinstance(result, CellError), result
    return {row[0]: dict(zip(result[0], row, strict=True)) for row in result[1:]}


def coefficients(result):
    return {name: term["coefficient"] for name, term in terms(result).items()}


def remarks(result):
    return " ".join(term["about_the_fit"] or "" for term in terms(result).values())


RANDOM = np.random.default_rng(3)
X = RANDOM.normal(size=200).round(3).tolist()
JOB = RANDOM.choice(["a", "a", "b"], 200).tolist()
BAD = (RANDOM.random(200) < 1 / (1 + np.exp(1 - np.array(X)))).astype(int).tolist()
CLEAN = coefficients(LOGIT_FIT(table(x=X, job=JOB, bad=BAD), "bad"))


def test_german_credit_as_r_fits_it():
    data = cells_of("german_credit.csv")
    stats = dict(LOGIT_STATS(data, "default", 2))
    found = [stats[label] for label in ("Null deviance", "Residual deviance", "AIC")]
    assert found == pytest.approx([1221.73, 895.82, 993.82], abs=0.005)
    assert (stats["Observations"], stats["Likelihood-ratio degrees of freedom"]) == (1000, 48)
    model = LOGIT_FIT(data, "default", 2)
    duration = terms(model)["months_loan_duration"]
    assert (round(duration["coefficient"], 5), round(duration["std_error"], 6)) == (0.02786, 0.009296)
    assert np.sum(PD_LOGIT(data, model)) == pytest.approx(300)


def test_hmeq_is_scored_under_the_policy_of_its_fit():
    data = cells_of("hmeq.csv")
    stats, pds = dict(LOGIT_STATS(data, "BAD")), np.ravel(PD_LOGIT(data, LOGIT_FIT(data, "BAD")))
    complete = sum(all(row) for row in data[1:])
    assert (stats["Observations"], stats["Rows with blanks"]) == (5960, 5960 - complete)
    bad = np.array([row[0] == "1" for row in data[1:]])
    assert -2 * np.log(np.where(bad, pds, 1 - pds)).sum() == pytest.approx(stats["Residual deviance"])

    dropped = dict(LOGIT_STATS(data, "BAD", options="blanks=drop"))
    assert (dropped["Observations"], dropped["Rows left out"]) == (complete, 5960 - complete)
    scored = PD_LOGIT(data, LOGIT_FIT(data, "BAD", options="blanks=drop"))
    assert [isinstance(pd, float) for (pd,) in scored] == [all(row) for row in data[1:]]


def test_lendingclub_formats_are_numbers_and_its_bands_are_categories():
    data = cells_of("lendingclub_2500.csv")
    model = terms(LOGIT_FIT(data, "Loan.Length", "60 months", options="firth"))
    assert model["Interest.Rate"]["fitted_unit"] == "rate"
    assert {"Employment.Length=10+ years", "Employment.Length=(blank)", "FICO.Range=735-739"} <= set(model)
    assert "ID" not in model


@pytest.mark.parametrize(("x", "y"), [([1, 2, 3, 4], [0, 0, 1, 1]), ([0, 0, 0, 0, 1, 1], [0, 1, 0, 1, 1, 1])])
def test_separation_is_named_and_firth_is_offered(x, y):
    error = LOGIT_FIT(table(x=x, y=y), "y")
    assert error.code == "#NUM!"
    assert '"x"' in error.message
    assert "firth" in error.message
    assert 0 < coefficients(LOGIT_FIT(table(x=x, y=y), "y", options="firth"))["x"] < 2


def test_firth_adds_a_half_to_each_cell_of_a_two_by_two_table():
    fit = LOGIT_FIT(table(x=[0, 0, 0, 0, 1, 1], y=[0, 1, 0, 1, 1, 1]), "y", None, None, "firth")
    assert coefficients(fit) == pytest.approx({"Intercept": 0, "x": math.log(5)}, abs=1e-8)


def test_a_level_with_one_outcome_is_named():
    job = ["rare" if bad and row < 80 else "usual" for row, bad in enumerate(BAD)]
    assert 'in "job", all loans with "rare"' in LOGIT_FIT(table(x=X, job=job, bad=BAD), "bad").message


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("branch", [7] * 200, "constant"),
        ("country", ["KE"] * 200, "constant"),
        ("spare", [None] * 200, "blank"),
        ("copy", X, 'collinear with "x"'),
        ("x", X, "repeats"),
        ("mix", [2 * x + (job == "b") for x, job in zip(X, JOB, strict=True)], 'collinear with "x", "job"'),
        ("loan_id", [7 * n % 50 for n in range(200)], "identifier"),
        ("Account No", [n * n for n in range(200)], "identifier"),
        ("card", [str(10**17 + n) for n in range(200)], "identifier"),
        ("id", [*range(199), 5], "1 row from row 201"),
        ("Issue date", [45_000 + n % 9 for n in range(200)], "dates"),
        ("line", list(range(200)), "identifier"),
        ("borrower", [f"L{n}" for n in range(200)], "identifier"),
        ("opened", [dt.date(2025, 1, 1 + n % 5) for n in range(200)], "dates"),
        ("closed", [f"0{1 + n % 5}/01/2025" for n in range(200)], "dates"),
    ],
)
def test_a_column_that_is_no_predictor_is_named_and_left_out(name, values, why):
    data = [[*row, cell] for row, cell in zip(table(x=X, job=JOB, bad=BAD), [name, *values], strict=True)]
    fit = LOGIT_FIT(data, "bad")
    assert coefficients(fit) == pytest.approx(CLEAN)
    assert f'"{name}' in remarks(fit)
    assert why in remarks(fit)


@pytest.mark.parametrize(
    ("good", "bad", "stated"),
    [
        ("Good", "Bad", "Bad"),
        ("No", "Yes", "Yes"),
        ("Fully Paid", "Charged Off", "Charged Off"),
        (False, True, "TRUE"),
        ("0.0", "1.0", "1"),
    ],
)
def test_the_bad_value_is_told_and_stated(good, bad, stated):
    fit = LOGIT_FIT(table(x=X, job=JOB, status=[bad if b else good for b in BAD]), "status")
    assert coefficients(fit) == pytest.approx(CLEAN)
    assert f"bad is {stated} " in remarks(fit)


@pytest.mark.parametrize(("header", "good", "bad"), [("status", 1, 2), ("repaid", 1, 0), ("status", 0, -1)])
def test_a_bad_value_that_cannot_be_told_is_asked_for(header, good, bad):
    data = table(x=X, job=JOB, **{header: [bad if b else good for b in BAD]})
    assert "bad_value" in LOGIT_FIT(data, header).message
    assert coefficients(LOGIT_FIT(data, header, bad)) == pytest.approx(CLEAN)


def test_a_second_word_for_bad_does_not_count_as_good():
    status = [("Default" if n % 2 else "Charged Off") if bad else "Paid" for n, bad in enumerate(BAD)]
    data = table(x=X, job=JOB, status=status)
    assert '"Default" would count as good' in LOGIT_FIT(data, "status", "Charged Off").message
    assert coefficients(LOGIT_FIT(data, "status", "charged off | default")) == pytest.approx(CLEAN)


def test_a_stray_among_ones_and_zeros_does_not_count_as_good():
    assert '"9" would count as good' in LOGIT_FIT([*table(x=X, bad=BAD), [0, 9]], "bad", 1).message
    assert '"-" (row 202)' in LOGIT_FIT([*table(x=X, bad=BAD), [0, "-"]], "bad").message


def test_a_level_that_the_fit_never_saw():
    model = LOGIT_FIT(table(x=X, job=JOB, bad=BAD), "bad")
    (seen,), (unseen,) = PD_LOGIT(table(x=[0, 0], job=["A", "z"]), model)
    assert seen == pytest.approx(1 / (1 + math.exp(-CLEAN["Intercept"])))
    assert unseen.code == "#N/A"
    assert '"z"' in unseen.message


@pytest.mark.parametrize("slip", ["abc", CellError("#DIV/0!"), True])
def test_a_slip_among_numbers_is_located_and_can_be_skipped(slip):
    data = [*table(x=X, job=JOB, bad=BAD), [slip, "a", 1], [1, "a", None]]
    assert 'row 202, "x"' in LOGIT_FIT(data, "bad").message
    assert coefficients(LOGIT_FIT(data, "bad", options="skip_bad_rows")) == pytest.approx(CLEAN)
    assert dict(LOGIT_STATS(data, "bad", options="skip_bad_rows"))["Rows left out"] == 2


def test_a_few_blanks_count_as_the_mean():
    mean = np.mean(X[3:])
    filled = coefficients(LOGIT_FIT(table(x=[mean] * 3 + X[3:], bad=BAD), "bad"))
    found = coefficients(LOGIT_FIT(table(x=[None, "N/A", " ", *X[3:]], bad=BAD), "bad"))
    assert found == pytest.approx({**filled, "x=(blank)": filled["x"] * mean})


def test_blanks_that_all_went_bad_do_not_pass_for_typical():
    data = [*table(x=X, bad=BAD), *[[None, 1]] * 12]
    assert 'in "x", all loans with a blank' in LOGIT_FIT(data, "bad").message
    assert PD_LOGIT([["name", "x"], ["Ann", None]], LOGIT_FIT(data, "bad", options="firth")) > 0.9


def test_grouped_and_weighted_data_fit_as_one_row_for_each_loan():
    groups = [(1, 2, 10), (2, 0, 5), (3, 6, 12), (4, 7, 8)]
    loans = [["x", "bad"], *([x, int(n < bad)] for x, bad, size in groups for n in range(size))]
    weighted = [["x", "bad", "n"], *(r for x, b, n in groups for r in ([x, 1, b], [x, 0, n - b]))]
    for extra in ("", ", firth"):
        wanted = [row[1:5] for row in LOGIT_FIT(loans, "bad", options=extra)[1:]]
        deviance = dict(LOGIT_STATS(loans, "bad", options=extra))["Residual deviance"]
        for data, option in (([["x", "bad", "n"], *groups], "trials=n"), (weighted, "weights=n")):
            found = [row[1:5] for row in LOGIT_FIT(data, "bad", options=option + extra)[1:]]
            assert np.array(found) == pytest.approx(np.array(wanted))
            stats = dict(LOGIT_STATS(data, "bad", options=option + extra))
            assert (stats["Observations"], stats["Residual deviance"]) == pytest.approx((35, deviance))


def test_options_choose_the_columns_and_the_reference():
    data = table(x=X, code=[1 + (job == "b") for job in JOB], other=X[::-1], bad=BAD)
    fit = coefficients(LOGIT_FIT(data, "bad", None, "x, code", "reference=code:2"))
    assert (fit["code=2"], fit["code=1"]) == pytest.approx((0, -CLEAN["job=b"]))
    assert "code=2" in terms(LOGIT_FIT(data, "bad", options="exclude=other|x, categories=code"))
    assert list(terms(LOGIT_FIT(data, "bad", options="backward"))) == ["Intercept", "x"]
    assert "not a known option" in LOGIT_FIT(data, "bad", options="frith").message


def test_applicants_are_held_to_the_unit_of_the_fit():
    data = table(
        term=[f"{12 * (1 + n % 4)} months" for n in range(200)], rate=[f"{x + 9:.2f}%" for x in X], bad=BAD
    )
    applicants = table(term=[36, "3 years", 36], rate=[0.089, "8.9%", 8.9])
    (plain,), (spelled,), (slip,) = PD_LOGIT(applicants, LOGIT_FIT(data, "bad"))
    assert spelled == pytest.approx(plain)
    assert "8.9%" in slip.message


def test_a_header_with_an_equals_sign_survives_the_table_of_terms():
    data = table(**{"age>=30": X, "=job": JOB, "bad": BAD})
    assert np.sum(PD_LOGIT(data, LOGIT_FIT(data, "bad"))) == pytest.approx(sum(BAD))


def test_each_fits_table_is_refused_by_the_other_function():
    data = table(x=X, bad=BAD)
    assert "PD_MDA" in PD_LOGIT(data, MDA_FIT(data, "bad")).message
    assert "PD_LOGIT" in PD_MDA(data, LOGIT_FIT(data, "bad")).message


def test_the_discriminant_pd_is_the_posterior_of_two_normal_densities():
    from scipy.stats import multivariate_normal

    points, bad = np.column_stack([X, np.array(JOB) == "b"]), np.array(BAD) == 1
    scatter = [np.cov(points[rows].T) * (rows.sum() - 1) for rows in (bad, ~bad)]
    joint = [
        rows.mean() * multivariate_normal(points[rows].mean(0), sum(scatter) / 198).pdf(points)
        for rows in (bad, ~bad)
    ]
    data = table(x=X, job=JOB, bad=BAD)
    model = MDA_FIT(data, "bad")
    assert np.ravel(PD_MDA(data, model)) == pytest.approx(joint[0] / sum(joint))
    wilks = np.linalg.det(sum(scatter)) / np.linalg.det(np.cov(points.T) * 199)
    assert terms(model)["Intercept"]["wilks_lambda"] == pytest.approx(wilks)
    without_job = terms(MDA_FIT(data, "bad", None, "x"))["Intercept"]["wilks_lambda"]
    assert terms(model)["job=b"]["wilks_lambda"] == pytest.approx(wilks / without_job)


def test_one_discriminant_term_is_tested_as_the_two_means_are():
    from scipy.stats import ttest_ind

    x, bad = np.array(X), np.array(BAD) == 1
    term = terms(MDA_FIT(table(x=X, bad=BAD), "bad"))["x"]
    assert (term["t"], term["p_value"]) == pytest.approx(tuple(ttest_ind(x[~bad], x[bad])))


def test_a_discriminant_of_the_outcome_itself_is_refused():
    assert '"leak"' in MDA_FIT(table(x=X, leak=BAD, bad=BAD), "bad").message
