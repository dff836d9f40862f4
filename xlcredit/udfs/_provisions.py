"""Loan classes, provisions and capital ratios in cells."""

import numpy as np

from xlcredit import _limits
from xlcredit._arrays import Ints
from xlcredit._measures import AMOUNT, DAYS, FRACTION, INCOME, MONEY, Measure
from xlcredit._text import listed, quoted
from xlcredit.capital import LoanClass, Regime, capital_ratios, classify, provision, regime_named
from xlcredit.capital.provisions import class_of_grade
from xlcredit.capital.regimes import REGIMES, TIERS
from xlcredit.errors import MISSING, MissingError
from xlcredit.loaders.setting_values import as_date
from xlcredit.portfolio.kinds import YES_OR_NO
from xlcredit.tables.cells import label
from xlcredit.tables.numbers import spell
from xlcredit.udfs._basel import TOPIC
from xlcredit.udfs._caches import remembered
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._options import wants_header
from xlcredit.udfs._ranges import OMITTED, Range
from xlcredit.udfs._typed_table import typed_table


@worksheet_function(TOPIC, Example((91,), "Substandard", "The kenya regime: Substandard is 91 to 180 days"))
def LOAN_CLASS(days_past_due: Range, regime: Range = OMITTED) -> Result:
    """Returns each loan's regulatory class, from its days past due or its grade.

    Your own regime is a table with the headers class, from_days and provision, and the best class first. It may also
    have net_of_security (yes or no) and grades (such as "AAA, AA, A").

    Args:
        days_past_due: Days past due, or a grade such as BBB.
        regime: A built-in regime, such as kenya (default) or kuwait, or a table of your own.
    """
    rules, loans = read_regime(regime), LoanArguments(days_past_due)
    return loans.spill(np.take(rules.names, _classes(loans, days_past_due, rules)))


@worksheet_function(TOPIC, Example((100_000, 120, "kenya", 40_000), 12_000, "20% of 100,000 less 40,000"))
def LOAN_PROVISION(
    balance: Range,
    days_past_due: Range,
    regime: Range = OMITTED,
    security: Range = OMITTED,
    suspended_interest: Range = OMITTED,
) -> Result:
    """Returns each loan's regulatory provision: the rate of its class times its balance. Security is taken off first,
    if the regime allows it.

    Args:
        balance: The amount owed. A negative balance needs no provision.
        days_past_due: Days past due, a grade, or the name of a class.
        regime: A built-in regime, such as kenya (default) or kuwait, or a table of your own, as in LOAN_CLASS.
        security: The realisable value of the loan's security, 0 by default.
        suspended_interest: Interest in the balance that was not counted as income. It gets no provision.
    """
    rules, loans = (
        read_regime(regime),
        LoanArguments(balance, days_past_due, optional=(security, suspended_interest)),
    )
    owed, classes = loans.numbers(balance, AMOUNT), _classes(loans, days_past_due, rules)
    suspended = np.abs(loans.numbers(suspended_interest, AMOUNT, 0))
    return loans.spill(provision(owed, classes, rules, loans.numbers(security, MONEY, 0), suspended))


@worksheet_function(TOPIC, Example((1000, 150, 110), 0.11, "110 / 1,000", at=(1, 1)))
def CAPITAL_ADEQUACY(
    rwa: Range,
    total_capital: Range,
    tier1_capital: Range = OMITTED,
    cet1_capital: Range = OMITTED,
    regime: Range = OMITTED,
    header: Range = OMITTED,
    deposits: Range = OMITTED,
    as_of: Range = OMITTED,
) -> Result:
    """Compares capital ratios with a regime's minimums. It returns a row for each tier that you give, with its
    surplus and a verdict.

    Args:
        rwa: The bank's risk-weighted assets, for all risks.
        total_capital: Total regulatory capital.
        tier1_capital: Core, or Tier 1, capital.
        cet1_capital: Common equity Tier 1 capital, for which kuwait has a minimum.
        regime: A built-in regime that sets minimum capital, such as kenya (default) or kuwait.
        header: FALSE leaves out the header row.
        deposits: The bank's total deposits. This adds a row for the regime's ratio of capital to deposits.
        as_of: The reporting date. This adds a row for the minimum amount of capital on that date.
    """
    rules = regime_named(regime.word(REGIMES, "regime", "kenya"))
    if not rules.minima:
        raise MissingError("That regime has no capital minima. Use kenya or kuwait.")
    tiers = zip(TIERS, (cet1_capital, tier1_capital, total_capital.require()), strict=True)
    capital = {tier: amount.number(AMOUNT) for tier, amount in tiers if not amount.omitted}
    held, date = (
        None if deposits.omitted else deposits.number(INCOME),
        None if as_of.omitted else as_date(as_of.cell()),
    )
    rows = [
        [found.title, found.ratio, found.minimum, found.with_buffer, found.surplus, found.verdict]
        for found in capital_ratios(capital, rwa.number(INCOME), rules, deposits=held, as_of=date)
    ]
    names: list[object] = ["capital", "ratio", "minimum", "with_buffer", "surplus", "verdict"]
    return [names, *rows] if wants_header(header) else rows


@remembered
def read_regime(regime: Range) -> Regime:
    if regime.single or regime.omitted:
        return regime_named(regime.word(REGIMES, "regime", "kenya"))
    table = typed_table(regime)
    names = table.words(table.column("class", "name"), required=True)
    days = table.numbers(
        table.column("from_days", "from"), Measure(0, DAYS.high, "days", whole=True), required=True
    )
    rates = table.numbers(table.column("provision", "rate"), FRACTION, required=True)
    netting, grades = table.find("net_of_security"), table.find("grades")
    nets = table.choices(netting, YES_OR_NO, "answer").codes == 1 if netting else np.zeros(len(table), bool)
    table.raise_problems()
    lists = [label(grades.cell(row)).replace(",", " ").split() if grades else [] for row in range(len(table))]
    classes = (
        LoanClass(names.labels[code], int(days[row]), rates[row], bool(nets[row]), grades=tuple(lists[row]))
        for row, code in enumerate(names.codes)
    )
    return Regime(regime.name, tuple(classes))


def no_class_for(grade: str, regime: Regime) -> str:
    known = [*regime.names, *(name for loan_class in regime.classes for name in loan_class.grades)]
    return f"{quoted(grade)} is not a grade that the regime gives a class to. It knows: {listed(known, 20)}."


def _classes(loans: LoanArguments, status: Range, regime: Regime) -> Ints:
    """Return each loan's class. A number is read as days past due, and a word as a grade."""
    words = loans.words(status)
    graded = {
        code: text
        for code, text in enumerate(words.labels)
        if not spell(text) and text not in ("TRUE", "FALSE")
    }
    _limits.check_limit(len(graded), _limits.LEVELS, f"different words in {status.name}", "Check the column.")
    by_grade = np.full(len(words.labels) + 1, -1)
    for code, text in graded.items():
        found = class_of_grade(text, regime)
        by_grade[code] = found or 0
        if found is None:
            loans.refuse(words.codes == code, f"{status.name}: {no_class_for(text, regime)}", MISSING)
    classes = by_grade[words.codes]
    days = loans.numbers(status, DAYS, skip=classes >= 0)
    return np.where(classes >= 0, classes, classify(days, regime))
