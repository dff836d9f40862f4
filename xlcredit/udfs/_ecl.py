"""IFRS 9 in cells."""

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Ints
from xlcredit._measures import DAYS, FRACTION, INTEREST, MONEY, Measure
from xlcredit.capital import ecl, regime_named
from xlcredit.capital.curves import Curves
from xlcredit.errors import MISSING, InputError
from xlcredit.portfolio.settings import SEVERITY
from xlcredit.udfs._basel import CORRELATION, TOPIC
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._solved import solved_model
from xlcredit.udfs._typed_table import typed_table

# A defaulted loan may be past its last instalment.
_TERM = Measure(-_limits.HORIZON, _limits.HORIZON, "months")
_STAGES = {f"{word}{stage}": str(stage) for stage in (1, 2, 3) for word in ("", "stage")}
_REPAYMENT = dict.fromkeys(("amortising", "amortizing", "annuity"), "amortising") | dict.fromkeys(
    ("revolving", "bullet", "level"), "revolving"
)
_MOST_MONTHS = 100_000_000


@worksheet_function(TOPIC, Example((0, 0.05, 0.02), 2, "The PD has more than doubled, and risen by 3 points"))
def IFRS9_STAGE(
    days_past_due: Range,
    pd: Range = OMITTED,
    origination_pd: Range = OMITTED,
    multiple: Range = OMITTED,
    rise: Range = OMITTED,
) -> Result:
    """The IFRS 9 stage: 3 past 90 days, 2 past 30 days or after a significant rise in PD, and otherwise 1.

    Args:
        days_past_due: Days past due.
        pd: Today's one-year PD. 100% is a default.
        origination_pd: The one-year PD when the loan was made.
        multiple: A rise is significant when the PD has reached this multiple of its first value, 2 by default.
        rise: It must also have risen by this much, 0.5% by default.
    """
    loans = LoanArguments(days_past_due, optional=(pd, origination_pd, multiple, rise))
    now, first = loans.numbers(pd, FRACTION, np.nan), loans.numbers(origination_pd, FRACTION, np.nan)
    stages = ecl.ifrs9_stage(
        loans.numbers(days_past_due, DAYS),
        now,
        first,
        multiple=loans.numbers(multiple, Measure(1, 1000, "count"), ecl.STAGE_2_MULTIPLE),
        rise=loans.numbers(rise, FRACTION, ecl.STAGE_2_RISE),
    )
    untested = (stages == 1) & np.isnan(now) & ~np.isnan(first)
    loans.refuse(
        untested, "pd is blank, so its rise since origination cannot be tested. Fill it in.", MISSING
    )
    return loans.spill(stages)


@worksheet_function(
    TOPIC, Example((0.1, 0.5, 1000, 2, 24, 0, "revolving"), 95, "1,000 x 50% x (1 - 0.9 x 0.9), undiscounted")
)
def IFRS9_ECL(
    pd: Range,
    lgd: Range,
    ead: Range,
    stage: Range = OMITTED,
    remaining_months: Range = OMITTED,
    interest_rate: Range = OMITTED,
    repayment: Range = OMITTED,
    model: Range = OMITTED,
    age: Range = OMITTED,
    period: Range = OMITTED,
    scenarios: Range = OMITTED,
    correlation: Range = OMITTED,
    default_grades: Range = OMITTED,
) -> Result:
    """Expected credit loss under IFRS 9: for 12 months in stage 1, for life in stage 2, and LGD x EAD in stage 3.

    Each month's chance of a first default is multiplied by the balance then owed and discounted. A scenario
    moves each of the first three years' PDs through the one-factor model.

    Args:
        pd: The one-year PD, taken to hold in every year. With a model, give the loan's grade instead.
        lgd: Loss given default.
        ead: Exposure today.
        stage: 1 (default), 2 or 3.
        remaining_months: The loan's remaining life. Required in stage 2. In stage 1, a blank is a year at a
            level balance.
        interest_rate: The yearly effective interest rate, charged monthly. 0 by default.
        repayment: amortising, in equal instalments (default where remaining_months is given), or revolving,
            for a balance that stays level.
        model: A transition matrix or a table of hazards, as for SEMIMARKOV_PHI.
        age: With a model, the periods already spent in the grade, 0 by default.
        period: The length of the model's period: month, quarter, half-year or year. Required with a model.
        scenarios: A table headed weight and severity. Severity is in standard deviations: 0 is a normal year,
            1.28 the worst in ten.
        correlation: The asset correlation that scenarios act through. Basel's for other retail by default.
        default_grades: The model's grades that are default. If omitted: D, Default, Loss, Doubtful, Substandard
            and bands past 90 days, else the last grade.
    """
    loans = LoanArguments(
        pd, lgd, ead, optional=(stage, remaining_months, interest_rate, repayment, age, correlation)
    )
    stages = loans.choices(stage, _STAGES, "stage", "1" if stage.single and stage.omitted else None) + 1
    term = loans.numbers(remaining_months, _TERM, np.nan)
    months = ecl.months_to_follow(term)
    _limits.check_limit(
        int(months.sum()), _MOST_MONTHS, "months of all loans together", "Use xlcredit report."
    )
    if model.omitted:
        for idle in (r for r in (age, period, default_grades) if not r.omitted):
            raise InputError(f"{idle.name} applies only with a model. Without one, pd is for one year.")
        pds = loans.numbers(pd, FRACTION)
        hazards = ecl.level_hazards(pds)
    else:
        solved = solved_model(model)
        curves = solved.curves(regime_named("kenya"), default_grades, period)
        hazards = _hazards(curves, solved.states(loans, pd, age, curves), int(months.max()))
        pds = -np.expm1(-hazards(np.arange(loans.size), 12).sum(axis=1))
    loans.refuse(ecl.lacks_term(stages, term, pds), ecl.NO_TERM, MISSING)
    shares = ecl.loss_share(
        hazards,
        pds,
        stages,
        term,
        loans.numbers(interest_rate, INTEREST, 0),
        loans.choices(repayment, _REPAYMENT, "kind of repayment", "amortising") == 0,
        _scenarios(scenarios),
        loans.numbers(correlation, CORRELATION, np.nan),
    )
    return loans.spill(loans.numbers(lgd, FRACTION) * loans.numbers(ead, MONEY) * shares)


def _hazards(curves: Curves, states: Ints, months: int) -> ecl.Hazards:
    """A curve for each loan, solved once for each different grade and age."""
    distinct, curve = np.unique(states, return_inverse=True)
    shared = curves.hazards(distinct, months)
    return lambda loans, length: shared(curve[loans], length)


def _scenarios(argument: Range) -> tuple[ecl.Scenario, ...]:
    if argument.omitted:
        return ecl.NO_VIEW
    table = typed_table(argument)
    weights = table.numbers(table.column("weight"), FRACTION, required=True)
    severities = table.numbers(table.column("severity"), SEVERITY, required=True)
    table.raise_problems()
    return tuple(ecl.Scenario("", *figures) for figures in zip(weights, severities, strict=True))
