"""What is kept between calls changes no result. The reference is the same call with every cache bypassed."""

import copy
import datetime as dt
import gc
import random
import weakref

import pytest

from tests.udfs.test_any_cells import CELLS, awkward_call
from xlcredit.errors import CellError
from xlcredit.udfs import BASEL_CAPITAL, LOAN_CLASS, RELIABILITY, SEMIMARKOV_PHI, _caches
from xlcredit.udfs._declare import FUNCTIONS
from xlcredit.udfs._ranges import Range

FILLED_DOWN = """AVAILABILITY BASEL_CAPITAL CAPITAL_RESERVES FICO_KW IFRS9_ECL IFRS9_STAGE LOAN_CLASS LOAN_PROVISION
    MEAN_TIME_TO_DEFAULT NEXT_DEFAULT PD_LOGIT RELIABILITY SEMIMARKOV_PHI STAY_PROBABILITY"""


def matrix(leaving=0.1):
    return [["from", "A", "D"], ["A", 1 - leaving, leaving], ["D", 0.0, 1.0]]


def uncached(function, calls):
    with pytest.MonkeyPatch.context() as patch:
        # A property comes before the key that a shared Range has stored already.
        patch.setattr(Range, "key", property(lambda _: None))
        return [function(*arguments) for arguments in calls]


@pytest.mark.parametrize("name", FILLED_DOWN.split())
def test_good_and_bad_calls_give_what_they_give_with_no_cache(name):
    function, chance = FUNCTIONS[name], random.Random(name)
    calls = [function.example.arguments, *(awkward_call(function, chance) for _ in range(60))]
    expected = uncached(function.call, calls)
    assert {isinstance(result, CellError) for result in expected} == {True, False}
    for _ in range(2):
        assert repr([function.call(*arguments) for arguments in calls]) == repr(expected)


@pytest.mark.parametrize("place", range(1, 6))
def test_any_single_cell_reads_as_it_does_with_no_cache(place):
    good = [matrix(), 2, "A", 0, 0, "D"]
    calls = [[*good[:place], cell, *good[place + 1 :]] for cell in CELLS * 2]
    assert repr([RELIABILITY(*arguments) for arguments in calls]) == repr(uncached(RELIABILITY, calls))


def test_values_that_python_calls_equal_are_told_apart():
    bare = [[0.9, 0.1], [0, 1]]
    assert RELIABILITY(bare, 1, 1) == RELIABILITY(bare, "1", "1") == pytest.approx(0.9)
    assert isinstance(RELIABILITY(bare, True, 1), CellError)
    assert isinstance(RELIABILITY(bare, 1, True), CellError)
    assert isinstance(RELIABILITY([[0.9, 0.1], [False, True]], 1, 1), CellError)
    assert len({Range("cell", cell).key for cell in (1, 1.0, True, "1")}) == 4


def test_the_same_instant_on_two_dates_is_not_cached():
    late = dt.datetime(2025, 1, 31, 23, tzinfo=dt.UTC)
    early = late.astimezone(dt.timezone(dt.timedelta(hours=3)))
    assert [Range("day", day).key for day in (late, early, [[late, 1]])] == [None] * 3


def test_the_shape_of_a_range_and_its_blank_rows_count():
    assert LOAN_CLASS([[0], [400]]) == [["Normal"], ["Loss"]]
    assert LOAN_CLASS([[0, 400]]) == [["Normal", "Loss"]]
    assert LOAN_CLASS([[0], [400], [None]]) == [["Normal"], ["Loss"], [None]]


def test_an_error_names_its_own_argument():
    assert BASEL_CAPITAL("high", 0.5, 1).message.startswith("pd:")
    assert BASEL_CAPITAL(0.5, "high", 1).message.startswith("lgd:")


def test_a_caller_may_alter_a_result():
    expected = copy.deepcopy(SEMIMARKOV_PHI(matrix(0.37), 1))
    for _ in range(2):
        rows = SEMIMARKOV_PHI(matrix(0.37), 1)
        assert rows == expected
        rows[0][0] = "altered"
        rows.pop()


def test_a_caller_may_alter_a_model_between_calls():
    model = matrix(0.25)
    assert RELIABILITY(model, 1, "A") == 0.75
    model[1][1:] = 0.5, 0.5
    assert RELIABILITY(model, 1, "A") == 0.5


def test_a_repeated_question_is_answered_once_until_others_push_it_out():
    asked = []
    answer = _caches.remembered_answers(lambda ranges: asked.append(ranges[0].cell()))
    for number in (0, 0, *range(1, _caches._MOST_ANSWERS + 1), 0):
        answer([Range("number", number)])
    assert asked.count(0) == 2


def test_a_large_answer_is_not_kept():
    asked = []
    answer = _caches.remembered_answers(lambda ranges: asked.append(1) or [[0.0] * 1000])
    assert answer([Range("number", 1)]) == answer([Range("number", 1)])
    assert len(asked) == 2


def test_no_cache_holds_the_callers_range():
    class Rows(list):
        pass

    model = Rows(matrix(0.123))
    reference = weakref.ref(model)
    assert RELIABILITY(model, 1, "A") == pytest.approx(0.877)
    del model
    gc.collect()
    assert reference() is None
