"""What the add-in does to a workbook as it opens, in the interpreter's model of Excel."""

import pytest
from pyopenvba.apps.excel import Range
from pyopenvba.interpreter import EMPTY, VBAArray, VBAErrorValue

from tests.excel.conftest import FOLDER
from tests.excel.vba_host import extend

OURS = f"{FOLDER}\\xlcredit.xlam"
OTHER_USERS = "C:\\Users\\wanjiru\\AppData\\Local\\Programs\\xlcredit\\XLCREDIT.xlam"


@pytest.fixture
def opened(excel, monkeypatch):
    """Opens a workbook of these formulas and links; returns the formulas entered and the links changed."""

    def open_workbook(formulas, links=(), shown=None):
        entered, changed = {}, []
        for address, formula in formulas.items():
            excel.range(address).vba_set("Formula2", formula)
        extend(
            excel.workbook,
            LinkSources=lambda _: VBAArray([(1, len(links))], items=list(links)) if links else EMPTY,
            ChangeLink=lambda old, new, _: changed.append((old, new)),
        )
        write, read = Range.vba_set, Range.vba_get

        def watch(cell, name, value, *rest, **named):
            assert not excel.application.vba_get("AutoCorrect").vba_get("AutoFillFormulasInLists")
            entered[cell.vba_get("Address", [False, False])] = (name, value)
            write(cell, name, value, *rest, **named)

        def cached(cell, name, *rest):
            """The interpreter cannot calculate our functions, so a test says what they show."""
            return shown if name == "Value2" and shown is not None else read(cell, name, *rest)

        monkeypatch.setattr(Range, "vba_set", watch)
        monkeypatch.setattr(Range, "vba_get", cached)
        excel.workbook.vba_set("Saved", True)
        excel.run("host_WorkbookOpen", excel.workbook)
        assert excel.evaluate("Application.AutoCorrect.AutoFillFormulasInLists")
        assert excel.evaluate("ActiveWorkbook.Saved And Application.EnableEvents")
        assert excel.evaluate("Application.Calculation = xlCalculationAutomatic")
        return entered, changed

    return open_workbook


def test_our_functions_are_entered_again_and_nothing_else_is(opened):
    ours = {
        "B1": "=BASEL_CAPITAL(A1,0.45,1)",
        "B2": "=BASEL_CAPITAL(A2,0.45,1)",
        "D5": "=1+@XLCREDIT_WHY(B1)",
    }
    others = {
        "B3": "=SUM(B1:B2)",
        "C1": '="BASEL_CAPITAL("',
        "C2": "=MY_BASEL_CAPITAL(1)",
        "C3": "=(1)",
        "A1": "5",
    }
    assert opened(ours | others) == ({cell: ("Formula2", formula) for cell, formula in ours.items()}, [])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=_xludf.BASEL_CAPITAL(_xludf.basel_capital(1))", "=BASEL_CAPITAL(basel_capital(1))"),
        ("=_xludf.THEIRS(_xludf.BASEL_CAPITAL(1))", "=_xludf.THEIRS(BASEL_CAPITAL(1))"),
        ('=""&"_xludf.BASEL_CAPITAL("&"a""b"', None),
        ("=theirs.xlam!BASEL_CAPITAL(1)", None),
    ],
)
def test_the_unbound_prefix_goes_from_our_functions_alone(excel, formula, expected):
    assert excel.run("Unprefixed", formula, False) == (expected or formula)


def test_a_fixed_array_stays_one(opened, excel):
    excel.range("B1:B3").vba_set("FormulaArray", "=BASEL_CAPITAL(A1:A3,0.45,1)")
    assert opened({})[0] == {"B1:B3": ("FormulaArray", "=BASEL_CAPITAL(A1:A3,0.45,1)")}
    assert not excel.dialogs


def test_a_link_to_another_users_copy_is_repointed_and_no_other(opened):
    links = ["C:\\Data\\rates.xlsx", OTHER_USERS, "C:\\not-xlcredit.xlam", OURS.upper()]
    assert opened({"B1": "=BASEL_CAPITAL(A1,0.45,1)"}, links, shown=3.5) == ({}, [(OTHER_USERS, OURS)])


def test_in_a_linked_workbook_a_name_error_is_entered_again(opened):
    assert list(opened({"B1": "=BASEL_CAPITAL(A1,0.45,1)"}, [OURS], VBAErrorValue(2029))[0]) == ["B1"]


def test_a_cell_formatted_as_text_is_left_alone(opened, excel):
    excel.range("B1").vba_set("Formula", "=BASEL_CAPITAL(A1,0.45,1)")
    excel.range("B1").vba_set("NumberFormat", "@")
    assert opened({"C1": "=1+1"}) == ({}, [])
    assert "Sheet1!B1" in excel.dialogs[0][1]


def test_an_array_formula_too_long_to_enter_is_reported_and_the_others_are_bound(opened, excel, monkeypatch):
    excel.range("B1:B3").vba_set("FormulaArray", "=BASEL_CAPITAL(A1:A3,0.45,1)")
    long, read = "=BASEL_CAPITAL(A1:A3,0.45,1" + "+0" * 130 + ")", Range.vba_get
    monkeypatch.setattr(
        Range, "vba_get", lambda c, name, *rest: long if name == "Formula" else read(c, name, *rest)
    )
    assert "D1" in opened({"D1": "=BASEL_CAPITAL(A1,0.45,1)"})[0]
    ((_, message, *_),) = excel.dialogs
    assert [line for line in message.splitlines() if "!" in line] == ["Sheet1!B1"]


def test_a_workbook_without_formulas_is_left_alone(opened):
    assert opened({}) == ({}, [])


def test_a_workbook_that_leaves_protected_view_is_bound_once_it_is_active(opened, excel):
    excel.protected_windows = 1
    entered, _ = opened({"B1": "=BASEL_CAPITAL(A1,0.45,1)"})
    assert entered == {}
    excel.run("host_WorkbookActivate", excel.workbook)
    assert list(entered) == ["B1"]
    entered.clear()
    excel.run("host_WorkbookActivate", excel.workbook)
    assert entered == {}
