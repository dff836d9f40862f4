"""LibreOffice, with every cached value stripped, must arrive at the engine's figures."""

import json
import math
import re
import zipfile

import pytest

from tests.support import ROOT, public_data, xlcredit
from tests.support.libreoffice import recalculated
from tests.support.reports import (
    HEADLINES,
    edited,
    grid,
    loan_cell,
    loan_rows,
    named,
    reported,
    shown_sheets,
    varied_loans,
)
from xlcredit.report.job import make_report
from xlcredit.templates.demo_book import REPORTS, write_demo_inputs

EXCEL_2016 = (
    "ABS AND CHOOSE COUNTIF COUNTIFS EXP IF INDEX ISNUMBER LN MATCH MAX MIN NOT NORMSDIST NORMSINV OR ROUND"
)
EXCEL_2016 += " ROUNDUP ROWS SQRT SUM SUMIF SUMIFS SUMPRODUCT"


def assert_recalculates(report, figures, folder):
    fresh = recalculated(report, folder)
    expected = [figures[key] for key in HEADLINES.values()]
    assert named(fresh, *HEADLINES) == pytest.approx(expected, rel=1e-10)
    assert named(fresh, "Reconciled") == ["All agree"]
    for sheet in shown_sheets(report):
        noise = 1e-4 if sheet in ("Audit", "Movement") else 1e-9
        for number, rows in enumerate(zip(grid(report, sheet), grid(fresh, sheet), strict=False), 1):
            for ours, theirs in zip(*rows, strict=False):
                assert ours == theirs or math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=noise), (
                    sheet,
                    number,
                )


def test_the_demo(tmp_path):
    for request, name in zip(write_demo_inputs(tmp_path), REPORTS, strict=True):
        written = make_report(request, tmp_path / name)
    assert {"Movement", "Monitoring", "One loan", "Curves"} < set(shown_sheets(written.report))
    assert named(written.report, "Its_Verdict") == ["Agrees"]
    assert_recalculates(written.report, written.figures, tmp_path)


def test_the_taiwanese_accounts_with_the_settings_in_the_docs(tmp_path):
    loans, settings = public_data("taiwan_credit_card.csv"), ROOT / "docs" / "examples" / "taiwan.toml"
    done = xlcredit("report", loans, "--settings", settings, "-o", tmp_path / "taiwan.xlsx", "--json")
    figures = json.loads(done.stdout)
    rows = [line.split(",") for line in loans.read_text().splitlines()[1:]]
    rates = {1: 0.01, 2: 0.03, 3: 0.03, 4: 0.2, 5: 0.2, 6: 0.2, 7: 1, 8: 1}
    assert figures["loans"] == 30_000
    # An account that was over three months late in the last half year is on probation, at 20% or more.
    owed = [(max(0, float(r[12])), rates.get(int(r[6]), 0.01), max(map(int, r[7:12])) > 3) for r in rows]
    provision = sum(balance * max(rate, 0.2 * on_probation) for balance, rate, on_probation in owed)
    assert figures["provision"] == pytest.approx(provision)
    manual = (ROOT / "docs" / "month-end-report.md").read_text(encoding="utf-8")
    assert all(f"| {figures[key]:,.0f} |" in manual for key in (*HEADLINES.values(), "var", "es"))
    assert any("The choice of model matters" in warning for warning in figures["warnings"])
    assert any("last period is unlike the rest" in warning for warning in figures["warnings"])
    assert_recalculates(tmp_path / "taiwan.xlsx", figures, tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        'contagion = "worst"\nrealisable_share = 0.6\ntier1_capital = 1e6\ntotal_capital = 2e6\nother_rwa = 0',
        'regime = "kuwait"\nrules = "basel2"\n'
        "scenarios = {Good = {weight = 0.4, severity = -1}, Bad = {weight = 0.6, severity = 1}}",
        'regime = "kenya-sacco"\ndetail_limit = 10',
        "haircuts.property = {haircut = 0.2, cost = 0.1, months = 18}\n"
        "segments.Retail = {lgd = 0.3, ccf = 0.9, cure_months = 2}\n"
        'segments."a?".provision_matrix = {0 = 0.01, 31 = 0.2}\nforecast_basis = "run_off"',
    ],
    ids=["kenya", "kuwait", "annex", "segments"],
)
def test_a_book_that_uses_every_field(tmp_path, settings):
    written = reported(tmp_path, varied_loans(), settings)
    assert_recalculates(written.report, written.figures, tmp_path)
    with zipfile.ZipFile(written.report) as package:
        assert not [name for name in package.namelist() if re.search("vba|external", name, re.IGNORECASE)]
        xml = "".join(
            package.read(name).decode() for name in package.namelist() if "worksheets/sheet" in name
        )
    called = set(re.findall(r"([\w.]+)\(", " ".join(re.findall("<f>(.*?)</f>", xml))))
    assert "SUMIFS" in called
    assert called <= set(EXCEL_2016.split())


def test_a_changed_balance_and_rate_move_the_summary_as_a_new_run_would(tmp_path):
    loans = varied_loans()
    before = reported(tmp_path, loans)
    index = next(
        i
        for i, row in enumerate(loan_rows(before.report))
        if row["Class"] == "Normal"
        and row["K"] > 0
        and not (loans[i]["limit_id"] or loans[i]["suspended_interest"])
    )

    def change(book):
        loan_cell(book, "Balance", index).value += 10_000
        ((_, rates),) = book.defined_names["Class_Rate"].destinations
        book["Assumptions"][rates.replace("$", "")][1][0].value = 0.05

    found = named(recalculated(edited(before.report, change), tmp_path), *HEADLINES, "Reconciled")
    old = before.figures
    loans[index]["balance"] += 10_000
    new = reported(tmp_path, loans).figures
    provision = old["provision"] + 100 + (0.05 / 0.03 - 1) * old["classes"]["Watch"]["provision"]
    assert found[:4] == pytest.approx([old["exposure"] + 10_000, provision, new["irb_capital"], new["ecl"]])
    assert "differ" in found[4]
