"""Work on several cores gives what it would on one, and stops when nobody needs it."""

import threading

import pytest

from xlcredit._progress import listening, progress
from xlcredit._threads import in_background, side_by_side


@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_results_come_in_the_order_of_their_items(count):
    assert list(side_by_side(lambda n: n * n, range(count))) == [n * n for n in range(count)]


def test_items_are_not_all_taken_at_once():
    items = iter(range(1000))
    assert next(side_by_side(str, items)) == "0"
    assert next(items) < 10


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(lambda n: 1 / n, [3, 2, 1, 0]))
    with in_background(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


def test_progress_is_heard_in_the_thread_that_waits():
    heard = []
    listener = listening(lambda *step: heard.append((*step, threading.get_ident())))
    with listener, in_background(lambda: progress("Reading", 0.5) or 7) as result:
        assert result() == 7
    assert heard == [("Reading", 0.5, threading.get_ident())]


def test_work_that_is_left_stops_at_its_next_step():
    steps = iter(range(3000))

    def work():
        for _ in steps:
            progress("Reading")
            threading.Event().wait(0.01)

    with pytest.raises(KeyError), in_background(work):
        raise KeyError
    assert next(steps, None) is not None
