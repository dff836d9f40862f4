"""A Loans sheet that has drifted from the engine must stop the run."""

import pytest

from tests.support.reports import reported
from xlcredit.errors import XlcreditError
from xlcredit.report.layout.loans import Columns


@pytest.mark.parametrize(
    ("header", "wrong"),
    [
        ("ECL", "({})/2"),
        ("Provision", "({})*IF([class]=4,0.9,1)"),
        ("K", "({})*IF([asset]=2,1.01,1)"),
        ("LGD", "IF(ISNUMBER([lgd]),{},0.5)"),
    ],
)
def test_a_formula_that_is_wrong_for_one_loan_in_thousands(tmp_path, monkeypatch, header, wrong):
    loans = [
        ["balance", "dpd", "pd", "lgd", "asset_class"],
        *([100 + n, 0, 0.02, 0.4, "qrre"] for n in range(3000)),
    ]
    loans[700][1], loans[1400][4], loans[2100][3] = 200, "mortgage", ""
    add = Columns.add

    def drifting(self, key, title, values, style, formula="", name=""):
        add(self, key, title, values, style, wrong.format(formula) if title == header else formula, name)

    monkeypatch.setattr(Columns, "add", drifting)
    with pytest.raises(XlcreditError, match=f'"{header}" in row .* disagrees with the engine'):
        reported(tmp_path, loans)
    assert not list(tmp_path.glob("*.xlsx"))
