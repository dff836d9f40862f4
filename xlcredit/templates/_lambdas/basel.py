"""XC.BASEL_CAPITAL."""

from collections.abc import Mapping, Sequence

from xlcredit._measures import FRACTION, MONEY, YEARS
from xlcredit._text import bare_key
from xlcredit.capital import basel
from xlcredit.capital.security import BASEL_HAIRCUTS
from xlcredit.portfolio.asset_classes import ASSET_CLASS_SPELLINGS, COLLATERAL_SPELLINGS, MOST_SALES
from xlcredit.templates._lambdas.source import checked, constant, declared, each_loan, optional
from xlcredit.templates._standalone.basel import correlation, maturity_slope, unexpected_default_rate
from xlcredit.udfs._basel import CORRELATION

ARGUMENTS = (
    "pd",
    "lgd",
    "ead",
    "asset_class",
    "maturity",
    "rules",
    "correlation",
    "sales",
    "collateral",
    "best_el",
    "collateral_value",
)
_RULES = list(basel.RULES.values())
_LEAST_SALES, _MOST_SALES = basel.SME_SALES


def _choice(value: str, spellings: Mapping[str, str], names: Sequence[str]) -> str:
    """Return the place of a word among `names`, from 1. A blank is the first."""
    places = constant([[names.index(name) + 1 for name in spellings.values()]])
    known = constant([[bare_key(spelling) for spelling in spellings]])
    return f'IF({value}="",1,INDEX({places},1,XC.Z_PLACE(XC.Z_WORD({value}),{known})))'


_LGD_FLOORS = constant(row for rules in _RULES for row in basel.lgd_floors(rules).tolist())
_LEFT_AFTER_HAIRCUT = constant([[1 - haircut for haircut in BASEL_HAIRCUTS.haircut]])
_ONE_LOAN = f"""LAMBDA({",".join(ARGUMENTS)},LET(
    given_pd,{checked("pd", FRACTION)},
    given_lgd,{checked("lgd", FRACTION)},
    amount,{checked("ead", MONEY)},
    kind,{_choice("asset_class", ASSET_CLASS_SPELLINGS, basel.ASSET_CLASSES)},
    accord,{_choice("rules", basel.RULE_SPELLINGS, list(basel.RULES))},
    term,{optional("maturity", YEARS)},
    given_rho,{optional("correlation", CORRELATION)},
    turnover,{optional("sales", MONEY)},
    security,{_choice("collateral", COLLATERAL_SPELLINGS, basel.COLLATERAL)},
    estimate,{optional("best_el", FRACTION)},
    worth,{optional("collateral_value", MONEY)},
    sme,kind={basel.SME + 1},
    paper,accord={list(basel.RULES).index("paper") + 1},
    faults,0*(given_pd+given_lgd+amount+kind+accord+term+given_rho+turnover+security+estimate+worth)
        +IF(sme,IF(turnover>{MOST_SALES},#NUM!,IF(AND(turnover<0,given_rho<0),NA(),0)),0),
    p,MAX(given_pd,INDEX({constant(rules.pd_floors for rules in _RULES)},accord,kind)),
    floors,INDEX({_LGD_FLOORS},(accord-1)*{len(basel.ASSET_CLASSES)}+kind,0),
    cover,IF(worth<0,1,IF(amount=0,0,MIN(worth*INDEX({_LEFT_AFTER_HAIRCUT},1,security)/amount,1))),
    loss,MAX(given_lgd,cover*INDEX(floors,1,security)+(1-cover)*INDEX(floors,1,1)),
    ends,{constant(basel.CORRELATIONS)},
    relief,IF(sme,{basel.SME_RELIEF}*({_MOST_SALES}-MIN(MAX(turnover,{_LEAST_SALES}),{_MOST_SALES}))
        /{_MOST_SALES - _LEAST_SALES},0),
    rho,IF(given_rho>=0,given_rho,
        {correlation("p", *(f"INDEX(ends,kind,{column})" for column in (1, 2, 3)))}-relief),
    rate,IF(OR(p=0,p=1,rho=0),0,loss*{unexpected_default_rate("p", "rho")}),
    years,IF(term<0,{basel.USUAL_MATURITY},
        IF(paper,term,MIN(MAX(term,{basel.MATURITY_LIMITS[0]}),{basel.MATURITY_LIMITS[1]}))),
    adjustment,IF(AND(rate>0,OR(kind>{basel.CORPORATE},AND(paper,term>=0))),LET(
        slant,{maturity_slope("p")},
        above,1+(years-{basel.USUAL_MATURITY})*slant,
        below,1-1.5*slant,
        IF(AND(above>0,below>0),above/below,#NUM!)),1),
    in_default,IF(estimate<0,0,MAX(loss-estimate,0)),
    faults+amount*INDEX({constant([[rules.scaling for rules in _RULES]])},1,accord)
        *IF(p=1,in_default,rate*adjustment)))"""

DEFINITIONS = {
    "XC.BASEL_CAPITAL": declared(
        "BASEL_CAPITAL", each_loan(ARGUMENTS, ARGUMENTS[:3], "XC.Z_BASEL"), ARGUMENTS
    ),
    "XC.Z_BASEL": _ONE_LOAN,
}
