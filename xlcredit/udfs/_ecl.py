"""IFRS 9 in cells."""

import numpy as np

from xlcredit import _limits
from xlcredit._measures import DAYS, FRACTION, INTEREST, MONEY, MONTHS, Measure
from xlcredit.capital import ecl, staging
from xlcredit.capital.economy import NO_VIEW, Scenario
from xlcredit.capital.repayment import REPAYMENT_SPELLINGS
from xlcredit.errors import MISSING, InputError
from xlcredit.portfolio.asset_classes import COLLATERAL_SPELLINGS
from xlcredit.portfolio.kinds import FLAG_SPELLINGS, STAGE_SPELLINGS
from xlcredit.portfolio.settings import SEVERITY
from xlcredit.udfs._basel import CORRELATION, TOPIC
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._solved import solved_model
from xlcredit.udfs._typed_table import typed_table

# A defaulted loan may be past its last instalment.
_TERM = Measure(-_limits.HORIZON, _limits.HORIZON, "months")
_MOST_MONTHS = 100_000_000


@worksheet_function(TOPIC, Example((0, 0.05, 0.02), 2, "The PD has more than doubled, and risen by 3 points"))
def IFRS9_STAGE(
    days_past_due: Range,
    pd: Range = OMITTED,
    origination_pd: Range = OMITTED,
    multiple: Range = OMITTED,
    rise: Range = OMITTED,
    restructured: Range = OMITTED,
    watchlist: Range = OMITTED,
    given_stage: Range = OMITTED,
    months_cured: Range = OMITTED,
    cure_months: Range = OMITTED,
    lifetime_pd: Range = OMITTED,
    expected_lifetime_pd: Range = OMITTED,
) -> Result:
    """Returns each loan's IFRS 9 stage. It is 3 after 90 days past due, 2 after 30 days or a significant rise in PD,
    and otherwise 1.

    Args:
        days_past_due: Days past due.
        pd: Today's one-year PD. 100% means default.
        origination_pd: The one-year PD when the loan was made.
        multiple: A rise is significant when the PD has reached this multiple of origination_pd, 2 by default.
        rise: The PD must also have risen by this much, 0.5% by default.
        restructured: Yes or no. A restructured loan is at least in stage 2.
        watchlist: Yes or no. A loan on the watch list is at least in stage 2.
        given_stage: The bank's own stage. It applies if it is worse.
        months_cured: For a loan that was in default, how many months it has since paid on time.
        cure_months: The loan stays in stage 3 until months_cured reaches this number, 6 by default.
        lifetime_pd: Today's PD over the loan's remaining life.
        expected_lifetime_pd: The PD that was expected at origination for those same months.
    """
    others = (
        restructured,
        watchlist,
        given_stage,
        months_cured,
        cure_months,
        lifetime_pd,
        expected_lifetime_pd,
    )
    loans = LoanArguments(days_past_due, optional=(pd, origination_pd, multiple, rise, *others))
    life, expected = (
        loans.numbers(chance, FRACTION, np.nan) for chance in (lifetime_pd, expected_lifetime_pd)
    )
    now, first = loans.numbers(pd, FRACTION, np.nan), loans.numbers(origination_pd, FRACTION, np.nan)
    stages = staging.ifrs9_stage(
        loans.numbers(days_past_due, DAYS),
        now,
        first,
        multiple=loans.numbers(multiple, Measure(1, 1000, "count"), staging.STAGE_2_MULTIPLE),
        rise=loans.numbers(rise, FRACTION, staging.STAGE_2_RISE),
        restructured=loans.choices(restructured, FLAG_SPELLINGS, "answer", "no"),
        watchlist=loans.choices(watchlist, FLAG_SPELLINGS, "answer", "no"),
        given_stage=loans.choices(given_stage, STAGE_SPELLINGS, "stage", "1") + 1,
        months_cured=loans.numbers(months_cured, MONTHS, np.nan),
        cure_months=loans.numbers(cure_months, MONTHS, staging.USUAL_CURE_MONTHS),
        lifetime_pd=life,
        expected_lifetime_pd=expected,
    )
    untested = (stages == 1) & np.isnan(now) & ~np.isnan(first)
    loans.refuse(
        untested, "pd is blank, so its rise since origination cannot be tested. Fill it in.", MISSING
    )
    untested = (stages == 1) & np.isnan(life) & ~np.isnan(expected)
    loans.refuse(untested, "lifetime_pd is blank, so its rise cannot be tested. Fill it in.", MISSING)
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
    collateral: Range = OMITTED,
    collateral_value: Range = OMITTED,
    pd_basis: Range = OMITTED,
) -> Result:
    """Returns each loan's expected credit loss under IFRS 9. It covers 12 months in stage 1 and the remaining life in
    stage 2. In stage 3 it is LGD x EAD.

    Each month's chance of a first default is multiplied by the LGD and the balance then owed, and is discounted. A
    scenario changes the PDs of the first three years. If a model's grades are arrears, a late loan repays nothing
    until it cures or defaults, even after maturity.

    Args:
        pd: The one-year PD, which applies in every year. With a model, give the loan's grade instead.
        lgd: Loss given default.
        ead: Exposure today.
        stage: 1 (default), 2 or 3.
        remaining_months: The loan's remaining life. Required in stage 2. In stage 1, a blank means one year at a
            constant balance.
        interest_rate: The yearly effective interest rate, charged monthly. 0 by default.
        repayment: annuity (default), equal_principal, bullet or revolving.
        model: A transition matrix or a table of hazards, as in SEMIMARKOV_PHI.
        age: With a model, the periods already spent in the grade, 0 by default.
        period: The length of the model's period: month, quarter, half-year or year. Required with a model.
        scenarios: A table with the headers weight and severity. Severity is in standard deviations: 0 is a normal
            year, and 1.28 is the worst year in ten.
        correlation: The asset correlation for the scenarios. By default it is Basel's for other retail.
        default_grades: The model's grades that are default. By default they are D, Default, Loss, Doubtful,
            Substandard and bands past 90 days, or else the last grade.
        collateral: The kind of security: financial, receivables, property or other. It lowers the LGD by Basel's
            foundation figures. lgd is then the LGD of the unsecured part.
        collateral_value: The stated value of the security.
        pd_basis: normal_year (default), or long_run if the PDs are the mean over good and bad years.
    """
    loans = LoanArguments(
        pd,
        lgd,
        ead,
        optional=(
            stage,
            remaining_months,
            interest_rate,
            repayment,
            age,
            correlation,
            collateral,
            collateral_value,
        ),
    )
    stages = (
        loans.choices(stage, STAGE_SPELLINGS, "stage", "1" if stage.single and stage.omitted else None) + 1
    )
    term = loans.numbers(remaining_months, _TERM, np.nan)
    kinds = loans.choices(repayment, REPAYMENT_SPELLINGS, "kind of repayment", "annuity")
    terms = ecl.terms_of(term, loans.numbers(interest_rate, INTEREST, 0), kinds)
    _limits.check_limit(
        int(terms.months.sum()), _MOST_MONTHS, "months of all loans together", "Use xlcredit report."
    )
    curves = state = None
    if model.omitted:
        for idle in (r for r in (age, period, default_grades) if not r.omitted):
            raise InputError(f"{idle.name} applies only with a model. Without one, pd is for one year.")
        pds = loans.numbers(pd, FRACTION)
    else:
        solved = solved_model(model)
        curves = solved.curves(Range("regime", "kenya"), default_grades, period)
        state = solved.states(loans, pd, age, curves)
        pds = curves.one_year_pd.ravel()[state]
    loans.refuse(ecl.lacks_term(stages, term, pds, kinds, curves), ecl.NO_TERM, MISSING)
    economy = ecl.economy_of(_scenarios(scenarios), pd_basis.text("normal_year"))
    shares = ecl.loss_share(
        pds, stages, terms, loans.numbers(correlation, CORRELATION, np.nan), economy, curves, state
    )
    owed, value = loans.numbers(ead, MONEY), loans.numbers(collateral_value, MONEY, 0)
    security = loans.choices(collateral, COLLATERAL_SPELLINGS, "kind of collateral", "unsecured")
    if collateral.omitted:
        loans.refuse(
            value > 0, "collateral is blank. Give the kind of the security beside its value.", MISSING
        )
    return loans.spill(ecl.secured_lgd(loans.numbers(lgd, FRACTION), owed, security, value) * owed * shares)


def _scenarios(argument: Range) -> tuple[Scenario, ...]:
    if argument.omitted:
        return NO_VIEW
    table = typed_table(argument)
    weights = table.numbers(table.column("weight"), FRACTION, required=True)
    severities = table.numbers(table.column("severity"), SEVERITY, required=True)
    table.raise_problems()
    return tuple(Scenario("", *figures) for figures in zip(weights, severities, strict=True))
