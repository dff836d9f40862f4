"""The three reserves in cells."""

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Bools, Ints
from xlcredit._measures import FRACTION, MONEY, YEARS
from xlcredit.capital import Regime, basel, irb_capital, provision
from xlcredit.capital.provisions import class_of_grade
from xlcredit.capital.reserves import reserve_weights
from xlcredit.errors import MissingError
from xlcredit.migration import SemiMarkov
from xlcredit.portfolio.asset_classes import ASSET_CLASS_SPELLINGS
from xlcredit.udfs._basel import TOPIC
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._options import wants_header
from xlcredit.udfs._provisions import no_class_for, read_regime
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._solved import PERIODS, solved_model

_HEADER = [f"{part}_{number}" for part in ("capital", "provision") for number in (1, 2, 3)]
_MATRIX = [["from", "A", "BB", "D"], ["A", 0.9, 0.08, 0.02], ["BB", 0.1, 0.7, 0.2], ["D", 0, 0, 1]]


@worksheet_function(
    TOPIC,
    Example(
        (_MATRIX, 1, "A", 1000, 0.45, "year"), 31.4, "1,000 x (0.9 x 1% + 0.08 x 3% + 0.02 x 100%)", at=(1, 3)
    ),
)
def CAPITAL_RESERVES(
    model: Range,
    t: Range,
    grade: Range,
    ead: Range,
    lgd: Range,
    period: Range,
    age: Range = OMITTED,
    asset_class: Range = OMITTED,
    regime: Range = OMITTED,
    rules: Range = OMITTED,
    method: Range = OMITTED,
    maturity: Range = OMITTED,
    header: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Returns Wagacha and Othieno's three reserves at time t: three columns of IRB capital, and then three of
    provisions.

    Each grade has a need: the capital at its one-year PD, or the provision of its class, on today's exposure. Reserve
    1 is the expected need over all the grades that the loan may reach. Reserve 2 is today's need times the chance of
    keeping the grade. Reserve 3 is reserve 1 for a loan that is still in its grade at time 1.

    Args:
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        t: Periods ahead, from 0 to 1,200.
        grade: The loan's grade now.
        ead: Exposure at default.
        lgd: Loss given default.
        period: The length of the model's period: month, quarter, half-year or year.
        age: Periods already spent in the grade, 0 by default.
        asset_class: As in BASEL_CAPITAL, but not sme. other_retail by default.
        regime: A built-in regime, such as kenya (default), or a table that gives your grades their classes, as in
            LOAN_CLASS.
        rules: basel3 (default), basel2 or paper.
        method: exact (default), or paper to take reserve 2 from the paper's Table VII.
        maturity: Years, as in BASEL_CAPITAL.
        header: FALSE leaves out the header row, so that the formula can be filled down.
        default_grades: The model's grades that are default. By default they are D, Default, and the classes and bands
            past 90 days, or else the last grade.
    """
    solved, provisioning = solved_model(model), read_regime(regime)
    chain, curves = solved.model, solved.curves(regime, default_grades, period)
    loans = LoanArguments(t, grade, ead, lgd, optional=(age, asset_class, maturity))
    _limits.check_limit(
        loans.size * chain.staying[0].size, _limits.SIMULATION, "figures", "Use xlcredit report."
    )
    today = solved.states(loans, grade, age, curves)
    classes = loans.choices(asset_class, ASSET_CLASS_SPELLINGS, "asset class", "other_retail")
    loans.refuse(classes == basel.SME, "An sme's capital needs its sales. Use the class corporate here.")

    # Both needs are by loan, grade and age.
    exposure = loans.numbers(ead, MONEY)[:, None, None]
    capital = irb_capital(
        curves.one_year_pd[:, :-1],
        loans.numbers(lgd, FRACTION)[:, None, None],
        exposure,
        np.minimum(classes, basel.CORPORATE)[:, None, None],
        maturity=loans.numbers(maturity, YEARS, np.nan)[:, None, None],
        rules=rules.text("basel3"),
    ).capital
    provided = provision(exposure, _grade_classes(chain, curves.default, provisioning)[:, None], provisioning)

    states, state = np.unique(today, return_inverse=True)
    times, time = np.unique(loans.numbers(t, PERIODS).astype(int), return_inverse=True)
    as_printed = method.word(("exact", "paper"), "method", "exact") == "paper"
    mass = curves.placed(states)
    found = reserve_weights(chain, mass, times.tolist(), as_printed=as_printed)
    staying = found.staying[state, time, None, None] * mass[state]
    chances = found.anywhere[state, time], staying, found.settled[state, time]
    loans.refuse(np.isnan(chances[2][:, 0, 0]), "Under this model the loan cannot be in its grade at time 1.")
    columns = [(need * chance).sum(axis=(1, 2)) for need in (capital, provided) for chance in chances]
    return loans.spill(*columns, header=_HEADER if wants_header(header) else ())


def _grade_classes(chain: SemiMarkov, default: Bools, regime: Regime) -> Ints:
    """Return each grade's class. A default grade that the regime does not know takes the worst class."""
    classes = []
    for name, defaulted in zip(chain.grades, default, strict=True):
        found = class_of_grade(name, regime)
        if found is None and not defaulted:
            raise MissingError(
                f"model: {no_class_for(name, regime)} Give a regime table with a grades column."
            )
        classes.append(len(regime.classes) - 1 if found is None else found)
    return np.array(classes)
