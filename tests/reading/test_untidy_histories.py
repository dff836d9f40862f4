"""A history's words, columns and sheets are accounted for, in a file and in a range. Each share is counted by hand."""

import zipfile

import pytest

from tests.reading.exports import HEADER, LOANS, load
from tests.reading.forms import save, save_csv
from xlcredit.errors import CellError, InputError
from xlcredit.loaders.history.reader import read_history
from xlcredit.loaders.history.spec import HistorySpec
from xlcredit.loaders.migration_models import read_model
from xlcredit.udfs import TRANSITION_MATRIX

LONG = ["Loan No", "Date", "Grade"]
ENDS = ("2025-01-31", "2025-02-28", "2025-03-31")


def long(*paths, header=LONG, dates=ENDS):
    return [
        header,
        *(
            [f"H{n}", day, grade]
            for n, path in enumerate(paths)
            for day, grade in zip(dates, path, strict=False)
        ),
    ]


def row(rows, grade, **arguments):
    header, *body = TRANSITION_MATRIX(rows, **arguments)
    return dict(zip(header[1:], next(line[1:] for line in body if line[0] == grade), strict=True))


def refusal(rows, **arguments):
    found = TRANSITION_MATRIX(rows, **arguments)
    error = found if isinstance(found, CellError) else found[0][0]
    return error.message


@pytest.mark.parametrize(
    ("slip", "meant"), [("Substandrd", "Substandard"), ("Wacth", "Watch"), ("Doubtfull", "Doubtful")]
)
def test_a_misspelt_grade_is_named_with_its_likely_spelling(tmp_path, slip, meant):
    rows = long(("Normal", "Watch", "Substandard"), ("Normal", slip, "Loss"))
    with pytest.raises(InputError, match=f'row 6, "Grade": "{slip}" may be a misspelling of "{meant}"'):
        read_history(save_csv(tmp_path / "h.csv", rows))
    assert slip in row(rows, "Normal", grades=f"Normal, Watch, Substandard, {slip}, Loss")


def test_a_rare_slip_of_the_banks_own_grade_is_named_but_a_series_is_not():
    assert '"Silvre" may be a misspelling of "Silver"' in refusal(
        long(*[("Silver", "Silver")] * 6, ("Silvre", "D"))
    )
    for first, second in (
        ("Watch 1", "Watch 2"),
        ("Class A", "Class B"),
        ("Stage II", "Stage III"),
        ("Standard", "Substandard"),
    ):
        assert row(long(*[(first, first)] * 9, (first, second)), first)[second] == pytest.approx(0.1)


@pytest.mark.parametrize("mark", ["X", "xx", "--", "Unknown"])
def test_a_month_that_was_not_observed_is_no_grade(mark):
    assert row(long((0, 0), (0, 0), (0, 0), (0, 5), (0, mark), (mark, 0)), "0") == {"0": 0.75, "5": 0.25}
    months = long(("00", "01", mark), ("00", "00", "00"), header=["Loan No", "Date", "Months in Arrears"])
    assert row(months, "Current") == pytest.approx({"Current": 2 / 3, "1-30 days": 1 / 3, "Default": 0})


def test_x_is_a_grade_if_it_is_listed():
    assert row(long(("A", "A"), ("A", "X")), "A", grades="A, X") == {"A": 0.5, "X": 0.5}


@pytest.mark.parametrize(
    "names",
    [
        ("Current Classification", "Previous Classification"),
        ("Grade", "Prior grade"),
        ("CLOSING_STAGE", "OPENING_STAGE"),
    ],
)
def test_the_present_may_stand_before_the_past(names):
    rows = [["Loan No", *names], ["A", "Loss", "Normal"], *([f"N{n}", "Normal", "Normal"] for n in range(4))]
    assert row(rows, "Normal") == {"Normal": 0.8, "Loss": 0.2}


def test_counts_of_moves_are_a_history_or_a_matrix(tmp_path):
    rows = [
        ["From", "To", "Count"],
        ["A", "A", 45],
        ["A", "B", 4],
        ["A", "D", 1],
        ["B", "A", 1],
        ["B", "D", 3],
    ]
    assert row(rows, "A") == {"A": 0.9, "B": 0.08, "D": 0.02}
    for kind in ("csv", "xlsx"):
        model = read_model(save(tmp_path, kind, rows)).model
        assert (model.grades, model.hazard[0, 0, 0, 2]) == (("A", "B", "D"), pytest.approx(0.02))
    assert "not a whole number" in refusal([*rows, ["B", "B", 2.5]])


def test_times_since_a_start_are_taken_to_the_nearest_period():
    rows = long("AD", "AA", "AA", "AA", header=["id", "time", "state"], dates=(0, 1.02))
    assert row(rows, "A", period="year") == {"A": 0.75, "D": 0.25}
    assert row([*rows, ["H0", 0.9, "A"]], "A", period="year") == {"A": 0.75, "D": 0.25}
    assert "give their unit as the period" in refusal(rows)


@pytest.mark.parametrize("day", ["29/07/1446", "1446-07-29", "١٤٤٦/٠٧/٢٩"])
def test_the_hijri_calendar_is_named(day):
    assert "Hijri calendar" in refusal(long("AD", dates=(day, "2025-02-28")))


def test_a_status_beside_the_arrears_is_a_doubt_until_it_is_read():
    rows = long((0, 0), (0, 0), (0, 0), header=["Loan No", "Date", "DPD"])
    words = ["Status", "Active", "Active", "Active", "Written off", "Active", "Closed"]
    rows = [[*line, word] for line, word in zip(rows, words, strict=True)]
    assert "the option status=" in TRANSITION_MATRIX(rows, options="notes")[0][0]
    assert "PDs are too low" in refusal(rows, options="strict")
    assert row(rows, "Current", options="status=Status, strict") == {"Current": 0.5, "Default": 0.5}


def test_arrears_that_are_all_below_zero_are_refused():
    assert "far below zero" in refusal(long((0, -30), (-70, -100), header=["Loan No", "Date", "DPD"]))


def test_another_sheet_of_the_history_is_a_warning(tmp_path):
    rows = long((0, 0, 0), (0, 100, 130), header=["Loan No", "Date", "DPD"])
    path = save(tmp_path, "xlsx", sheets={"Loan history": rows, "More": [["H9", day, 0] for day in ENDS]})
    loans = save_csv(tmp_path / "loans.csv", [[*HEADER, "PD"], *([*loan, 0.1] for loan in LOANS)])
    assert 'The sheet "More" was not read, but has 3 rows' in load(loans, history=path).warnings
    assert "More" not in load(loans, history=path, ignore_sheets=["More"]).warnings


def test_an_archive_of_months_is_read_as_a_folder_is(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.zip", "w") as archive:
        archive.writestr("arrears_2025-01.csv", "Loan No,Delinquency days\nA,0\nB,0\n")
        archive.writestr("arrears_2025-02.csv", "Loan No,Delinquency days\nA,0\nB,95\n")
    assert read_history(tmp_path / "h.zip", HistorySpec()).history.counts().pooled()[0].tolist() == [1, 1]


def test_a_loan_that_stops_after_its_default_has_a_reason(tmp_path):
    rows = long(("A", "A", "A"), ("A", "D"), ("A", "D"), ("A", "A"))
    notes = " ".join(read_history(save_csv(tmp_path / "h.csv", rows)).notes)
    assert "no reason given: 1." in notes
