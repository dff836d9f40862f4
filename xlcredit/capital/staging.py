"""IFRS 9 stages, and the reason for each."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from xlcredit._arrays import Bools, Floats, Ints, checked, same_length
from xlcredit.capital.adequacy import EDGE_DECIMALS
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS

STAGE_2_DAYS = 30
STAGE_2_MULTIPLE = 2.0
STAGE_2_RISE = 0.005
USUAL_CURE_MONTHS = 6
REASONS: Mapping[str, tuple[int, str]] = {
    "default_days": (3, f"More than {DEFAULT_AFTER_DAYS} days past due"),
    "default_grade": (3, "In default by its grade, class or PD"),
    "given_3": (3, "The bank's own stage 3"),
    "probation": (3, "On probation after a default"),
    "borrower": (3, "The borrower is in default"),
    "arrears": (2, "Past the days for stage 2"),
    "restructured": (2, "Restructured"),
    "watchlist": (2, "On the watch list"),
    "given_2": (2, "The bank's own stage 2"),
    "class": (2, "In a worse class by grade or contagion"),
    "one_year_pd": (2, "The one-year PD has risen"),
    "lifetime_pd": (2, "The remaining-life PD has risen"),
    "none": (1, "No significant rise in risk"),
}
"""The stage and the wording of each reason. A loan takes the first that holds."""
STAGE_OF_REASON = np.array([stage for stage, _ in REASONS.values()], np.int8)


def ifrs9_stage(
    days_past_due: ArrayLike,
    pd: ArrayLike = np.nan,
    origination_pd: ArrayLike = np.nan,
    *,
    days: ArrayLike = STAGE_2_DAYS,
    multiple: ArrayLike = STAGE_2_MULTIPLE,
    rise: ArrayLike = STAGE_2_RISE,
    restructured: ArrayLike = False,
    watchlist: ArrayLike = False,
    given_stage: ArrayLike = np.nan,
    months_cured: ArrayLike = np.nan,
    cure_months: ArrayLike = USUAL_CURE_MONTHS,
    lifetime_pd: ArrayLike = np.nan,
    expected_lifetime_pd: ArrayLike = np.nan,
) -> Ints:
    """Return each loan's IFRS 9 stage: 1, 2 or 3. NaN stands for a figure that is not given.

    Args:
        days_past_due: The days since the oldest unpaid instalment fell due. More than 90 is stage 3.
        pd: Today's one-year PD. A PD of 1 is stage 3.
        origination_pd: The one-year PD when the loan was made.
        days: A loan that is more than this many days past due is in stage 2.
        multiple: A rise in PD is significant when the PD has reached this multiple of its first value.
        rise: The PD must also have risen by at least this much.
        restructured: A restructured loan is at least in stage 2.
        watchlist: So is a loan on the watch list.
        given_stage: The bank's own stage. It applies where it is worse.
        months_cured: For a loan that has been in default, the months for which it has since paid on time.
        cure_months: It stays in stage 3 until it has done so for this many months.
        lifetime_pd: Today's PD over the loan's remaining life.
        expected_lifetime_pd: The PD that was expected at origination for that same span.

    Returns:
        The stages.

    Example:
        >>> ifrs9_stage([0, 45, 120, 0], restructured=[False, False, False, True])
        array([1, 2, 3, 2])
    """

    def chance(values: ArrayLike, name: str) -> Floats:
        return checked(values, name, 0, 1, blanks=True)

    late, now, first, life, expected, given, cured, *rules = same_length(
        checked(days_past_due, "days_past_due", 0),
        chance(pd, "pd"),
        chance(origination_pd, "origination_pd"),
        chance(lifetime_pd, "lifetime_pd"),
        chance(expected_lifetime_pd, "expected_lifetime_pd"),
        checked(given_stage, "given_stage", 1, 3, blanks=True),
        checked(months_cured, "months_cured", 0, blanks=True),
        checked(days, "days", 0),
        checked(cure_months, "cure_months", 0),
        chance(restructured, "restructured"),
        chance(watchlist, "watchlist"),
        checked(multiple, "multiple", 1),
        checked(rise, "rise", 0, 1),
    )
    most_days, probation, is_restructured, is_watched, *thresholds = rules
    holds = {
        "default_days": late > DEFAULT_AFTER_DAYS,
        "default_grade": now == 1,
        **given_reasons(given, cured, probation, is_restructured, is_watched),
        "arrears": late > most_days,
        "one_year_pd": one_year_pd_has_risen(now, first, *thresholds),
        "lifetime_pd": lifetime_pd_has_risen(life, expected, *thresholds),
    }
    return np.asarray(STAGE_OF_REASON[first_reason(holds)], int)


def given_reasons(
    stage: Floats, months_cured: Floats, cure_months: Floats, restructured: Floats, watchlist: Floats
) -> dict[str, Bools]:
    """Return the reasons that rest on what the bank says of each loan. NaN is a blank."""
    return {
        "given_3": stage == 3,
        "probation": months_cured < cure_months,
        "restructured": restructured == 1,
        "watchlist": watchlist == 1,
        "given_2": stage == 2,
    }


def one_year_pd_has_risen(now: Floats, first: Floats, multiple: Floats, rise: Floats) -> Bools:
    return _reaches(now, np.maximum(first * multiple, first + rise))


def lifetime_pd_has_risen(now: Floats, expected: Floats, multiple: Floats, rise: Floats) -> Bools:
    """Mark the loans whose lifetime PD has risen enough for stage 2.

    The multiple applies to the hazard, because a lifetime PD above 50% could never double.
    """
    return _reaches(now, np.maximum(1 - (1 - expected) ** multiple, expected + rise))


def first_reason(holds: Mapping[str, Bools]) -> Ints:
    """Return each loan's position in `REASONS`, given the loans for which some of the reasons hold."""
    names = [name for name in REASONS if name in holds]
    positions = [np.int8(list(REASONS).index(name)) for name in names]
    return np.select([holds[name] for name in names], positions, np.int8(len(REASONS) - 1))


def _reaches(value: Floats, threshold: Floats) -> Bools:
    return np.round(value - threshold, EDGE_DECIMALS) >= 0
