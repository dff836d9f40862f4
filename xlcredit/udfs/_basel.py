"""Basel capital in cells."""

import numpy as np

from xlcredit._measures import FRACTION, MONEY, YEARS, Measure
from xlcredit.capital import basel
from xlcredit.errors import MISSING
from xlcredit.portfolio.asset_classes import (
    ASSET_CLASS_SPELLINGS,
    COLLATERAL_SPELLINGS,
    MOST_SALES,
    NOT_MILLIONS,
)
from xlcredit.udfs._declare import Example, Result, worksheet_function
from xlcredit.udfs._loan_arguments import LoanArguments
from xlcredit.udfs._ranges import OMITTED, Range

TOPIC = "Capital and provisions"
CORRELATION = Measure(0, 1 - 1e-12, "rate")


@worksheet_function(
    TOPIC,
    Example(
        (0.01, 0.45, 100_000),
        3661.6,
        "Basel II, Annex 5: other retail at PD 1% and LGD 45% has a risk weight of 45.77%; 8% of it is capital",
        tolerance=0.8,
    ),
)
def BASEL_CAPITAL(
    pd: Range,
    lgd: Range,
    ead: Range,
    asset_class: Range = OMITTED,
    maturity: Range = OMITTED,
    rules: Range = OMITTED,
    correlation: Range = OMITTED,
    sales: Range = OMITTED,
    collateral: Range = OMITTED,
    best_el: Range = OMITTED,
    collateral_value: Range = OMITTED,
) -> Result:
    """Returns each loan's Basel IRB capital, K x EAD. Risk-weighted assets are 12.5 times the result.

    A PD of 100% means that the loan is in default. Its K is then its LGD less best_el.

    Args:
        pd: One-year probability of default, from 0 to 100%.
        lgd: Loss given default, from 0 to 100%.
        ead: Exposure at default.
        asset_class: other_retail (default), mortgage, qrre, qrre_transactor, corporate or sme.
        maturity: The maturity in years, 2.5 by default. Basel uses it only for corporate and sme, limited to between
            1 and 5.
        rules: basel3 (default), basel2 (lower floors, and the result times 1.06) or paper (no floors, and a maturity
            applies to any class).
        correlation: Your own asset correlation, in place of that of the class.
        sales: An SME's yearly turnover, in EUR millions. Required for the class sme.
        collateral: The kind of security, for the LGD floor: unsecured (default), financial, receivables, property or
            other.
        best_el: For a loan in default, the best estimate of its loss as a share of exposure. By default it is the
            LGD.
        collateral_value: The value of the security. Only the part of the loan that it covers gets the lower LGD
            floor.
    """
    loans = LoanArguments(
        pd,
        lgd,
        ead,
        optional=(asset_class, maturity, rules, correlation, sales, collateral, best_el, collateral_value),
    )
    figures = loans.numbers(pd, FRACTION), loans.numbers(lgd, FRACTION), loans.numbers(ead, MONEY)
    classes = loans.choices(asset_class, ASSET_CLASS_SPELLINGS, "asset class", "other_retail")
    versions = loans.choices(rules, basel.RULE_SPELLINGS, "set of rules", "basel3")
    extras = {
        "maturity": loans.numbers(maturity, YEARS, np.nan),
        "correlation": loans.numbers(correlation, CORRELATION, np.nan),
        "sales": loans.numbers(sales, MONEY, np.nan),
        "collateral": loans.choices(collateral, COLLATERAL_SPELLINGS, "kind of collateral", "unsecured"),
        "best_el": loans.numbers(best_el, FRACTION, np.nan),
        "collateral_value": loans.numbers(collateral_value, MONEY, np.nan),
    }
    unsized = (classes == basel.SME) & np.isnan(extras["sales"]) & np.isnan(extras["correlation"])
    loans.refuse(unsized, basel.NO_SALES, MISSING)
    loans.refuse((classes == basel.SME) & (extras["sales"] > MOST_SALES), NOT_MILLIONS)
    classes = np.where(unsized, basel.CORPORATE, classes)
    capital = np.zeros(loans.size)
    for code, name in enumerate(basel.RULES):
        if (versions == code).any():
            under_rules = basel.irb_capital(*figures, classes, rules=name, **extras).capital
            capital = np.where(versions == code, under_rules, capital)
    loans.refuse(
        np.isnan(capital), "The maturity adjustment has no meaning at so low a PD. Use the rules basel3."
    )
    return loans.spill(capital)
