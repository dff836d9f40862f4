"""What a migration model says of a loan's future."""

from collections.abc import Callable

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._text import key
from xlcredit.errors import InputError
from xlcredit.migration import PAPER_GRADES, PAPER_MATRIX, SemiMarkov, indicators
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._questions import Question, ask, given
from xlcredit.udfs._ranges import OMITTED, Range

TOPIC = "Migration"
_TABLE_I = [["from", *PAPER_GRADES], *([g, *row] for g, row in zip(PAPER_GRADES, PAPER_MATRIX, strict=True))]
_CURING = [["from", "A", "B", "D"], ["A", 0.9, 0.08, 0.02], ["B", 0.1, 0.7, 0.2], ["D", 0, 0.25, 0.75]]


@worksheet_function(
    TOPIC, Example((_TABLE_I, 3, "BBB", "D"), 0.01496, "Wagacha and Othieno, Table II", tolerance=1e-5)
)
def SEMIMARKOV_PHI(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    to_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
) -> Result:
    """Returns the probability of being in a grade after t periods.

    With no grades, the result is the whole matrix without labels, in the model's order, ready for MMULT. With
    from_grade it is a row, with to_grade a column, and with both a number.

    Args:
        model: A transition matrix, or a table such as SEMIMARKOV_FIT returns, with the headers from, to, duration,
            and hazard or probability.
        t: Periods ahead, from 0 to 1,200.
        from_grade: The grade now. If the matrix has no labels, its grades are 1, 2, 3 and so on.
        to_grade: The grade after t periods.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
    """
    question = ask(model, t, from_grade, age, start, *filter(given, [to_grade]))
    loans, solved = question.loans, question.solved
    whole_matrix = question.every_grade and not given(to_grade)
    if whole_matrix and loans.size > 1:
        raise InputError("A whole matrix needs one t, age and start. For a column of them, give a grade too.")
    cells = question.cells(question.figures("phi", solved.model.forecast))
    if given(to_grade):
        to = loans.choices(to_grade, solved.choices, "grade", matching=key)
        cells = cells[np.arange(loans.size), :, to]
    if question.every_grade and loans.size == 1:
        return cells[0] if loans.sound.all() else loans.spill(0.0)
    return loans.spill(cells if given(to_grade) else cells[:, 0])


@worksheet_function(
    TOPIC, Example((_TABLE_I, 5, "BB"), 0.89031, "Wagacha and Othieno, Table VI", tolerance=1e-5)
)
def RELIABILITY(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns the probability that a loan has never defaulted by time t. The cumulative PD is 1 minus this.

    A loan that defaults and cures has still defaulted. With no grade, the result has a row for each t and a column
    for each grade.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Periods ahead, from 0 to 1,200.
        from_grade: The grade now.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
        default_grades: The grades that are default. By default they are D, Default, Loss, Written off and bands past
            90 days, or else the last grade.
    """
    return _indicator(indicators.reliability, ask(model, t, from_grade, age, start), default_grades)


@worksheet_function(TOPIC, Example((_CURING, 2, "B"), 0.708, "1 - (0.1 x 0.02 + 0.7 x 0.2 + 0.2 x 0.75)"))
def AVAILABILITY(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns the probability that a loan is not in default at time t. It may have defaulted and cured before then.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Periods ahead, from 0 to 1,200.
        from_grade: The grade now. Without it, there is a column for each grade.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
        default_grades: The grades that are default, as in RELIABILITY.
    """
    return _indicator(indicators.availability, ask(model, t, from_grade, age, start), default_grades)


@worksheet_function(TOPIC, Example((_CURING, 2, "D"), 0.4375, "1 - 0.75 x 0.75"))
def MAINTAINABILITY(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns the probability that a loan in default has cured at least once by time t. It is 1 for a loan that is
    not in default.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Periods ahead, from 0 to 1,200.
        from_grade: The grade now. Without it, there is a column for each grade.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
        default_grades: The grades that are default, as in RELIABILITY.
    """
    return _indicator(indicators.maintainability, ask(model, t, from_grade, age, start), default_grades)


@worksheet_function(TOPIC, Example((_CURING, 3, "B"), 2 / 3, "0.2 / (0.1 + 0.2), at any t for a matrix"))
def NEXT_DEFAULT(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns the probability that a loan's next move is to default, if it keeps its grade for t more periods.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Further periods in the grade, from 0 to 1,200.
        from_grade: The grade now. Without it, there is a column for each grade.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
        default_grades: The grades that are default, as in RELIABILITY.
    """
    question = ask(model, t, from_grade, age, start)
    undefined = "Under this model no loan keeps that grade so long. Use a smaller t."
    return _indicator(indicators.next_default, question, default_grades, undefined)


@worksheet_function(
    TOPIC, Example((_CURING, "A"), 0.38 / 0.022, "a = 1 + 0.9a + 0.08b and b = 1 + 0.1a + 0.7b")
)
def MEAN_TIME_TO_DEFAULT(
    model: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    start: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns the expected number of periods until a loan first defaults. It is #NUM! if the loan may never default.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        from_grade: The grade now. Without it, there is a column for each grade.
        age: Periods already spent in the grade, 0 by default.
        start: For a model that changes by period: when the forecast begins, 0 by default.
        default_grades: The grades that are default, as in RELIABILITY.
    """

    def mean_time(chain: SemiMarkov, mass: Floats, default: Bools, _: int, first: int) -> Floats:
        return indicators.mean_time_to_default(chain, mass, default, first)[:, None]

    undefined = "Under this model the loan may never default, so the mean is infinite. Use RELIABILITY."
    return _indicator(mean_time, ask(model, Range("t", 0), from_grade, age, start), default_grades, undefined)


@worksheet_function(
    TOPIC,
    Example((_TABLE_I, 3, "BBB", 0, "paper"), 0.55347, "Wagacha and Othieno, Table VII", tolerance=1e-4),
)
def STAY_PROBABILITY(
    model: Range,
    t: Range,
    from_grade: Range = OMITTED,
    age: Range = OMITTED,
    method: Range = OMITTED,
    start: Range = OMITTED,
) -> Result:
    """Returns the probability that a loan keeps its grade for all of the next t periods.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Periods ahead, from 0 to 1,200.
        from_grade: The grade now. Without it, there is a column for each grade.
        age: Periods already spent in the grade, 0 by default.
        method: exact (default), or paper for Wagacha and Othieno's Table VII. That multiplies the diagonals of the
            first t powers of the matrix, and is far too low.
        start: For a model that changes by period: when the forecast begins, 0 by default.
    """
    question = ask(model, t, from_grade, age, start)
    printed = method.word(("exact", "true", "paper"), "method", "exact") == "paper"
    stay = indicators.stay_as_printed if printed else indicators.stay_probability
    figures = question.figures(stay, lambda *placed: stay(question.solved.model, *placed))
    return question.loans.spill(question.cells(figures))


def _indicator(
    indicator: Callable[[SemiMarkov, Floats, Bools, int, int], Floats],
    question: Question,
    default_grades: Range,
    undefined: str = "",
) -> Result:
    model, default = question.solved.model, question.solved.default(default_grades)
    figures = question.figures(
        (indicator.__name__, default.tobytes()),
        lambda mass, horizon, start: indicator(model, mass, default, horizon, start),
    )
    return question.loans.spill(question.cells(figures, undefined))
