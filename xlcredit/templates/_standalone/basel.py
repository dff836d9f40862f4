"""Basel's capital rate in plain formulas, for the asset class and the rules chosen on the sheet Capital."""

from collections.abc import Sequence

from xlcredit.capital import basel
from xlcredit.sheets import GENERAL, PERCENT, TEXT, Fact, Page, decimals, percent
from xlcredit.templates._entries import form
from xlcredit.templates._parts import Rows, formula
from xlcredit.templates._standalone.steps import Step

_FIGURES = {
    "PD_floor": ("PD floor", PERCENT),
    "LGD_floor": ("LGD floor", percent(0)),
    "Scaling": ("Scaling", decimals(2)),
    "Correlation_safest": ("Correlation, safest", percent(0)),
    "Correlation_riskiest": ("Correlation, riskiest", percent(0)),
    "Correlation_pace": ("Pace", GENERAL),
    "Has_maturity": ("Maturity adjustment", GENERAL),
}


def basel_figures(page: Page, classes: Sequence[str]) -> None:
    """Add the engine's table of Basel figures, and name those in use."""
    page.heading("Basel's figures, for an unsecured loan")
    rows: Rows = [
        [
            f"{name}, {asset_class}",
            rules.pd_floors[place],
            rules.unsecured_lgd_floors[place],
            rules.scaling,
            *basel.CORRELATIONS[place],
            place >= basel.CORPORATE,
        ]
        for name, rules in basel.RULES.items()
        for asset_class in classes
        for place in [basel.ASSET_CLASSES.index(asset_class)]
    ]
    labels, styles = zip(*_FIGURES.values(), strict=True)
    table = page.table(["Rules and class", *labels], rows, [TEXT, *styles])
    facts = [
        Fact(label, formula(f'VLOOKUP(Rules&", "&Asset_class,{table},{column},FALSE)'), style, name)
        for column, (name, (label, style)) in enumerate(_FIGURES.items(), 2)
    ]
    lgd = "IF(ISNUMBER(LGD),IF(AND(LGD>=0,LGD<=1),MAX(LGD,LGD_floor),NA()),NA())"
    form(page, "In use", [*facts, Fact("LGD after its floor", formula(lgd), percent(0), "LGD_used")])


def correlation(pd: str, safest: str, riskiest: str, pace: str) -> str:
    return f"{safest}+({riskiest}-{safest})*(1-EXP(-{pace}*{pd}))/(1-EXP(-{pace}))"


def unexpected_default_rate(pd: str, rho: str) -> str:
    stressed = f"NORMSDIST((NORMSINV({pd})+SQRT({rho})*NORMSINV({basel.CONFIDENCE}))/SQRT(1-{rho}))"
    return f"MAX({stressed}-{pd},0)"


def maturity_slope(pd: str) -> str:
    return f"({basel.MATURITY_SLOPE[0]}-{basel.MATURITY_SLOPE[1]}*LN({pd}))^2"


def capital_steps(key: str, pd: str, name: str = "") -> dict[str, Step]:
    """Return the columns from a one-year `pd` to the capital rate, whose key is `key`."""
    floored, rho = f"[{key}_pd]", f"[{key}_rho]"
    below = f"(1-1.5*{maturity_slope(floored)})"
    adjustment = f"IF(Has_maturity,IF({below}>0,1/{below},NA()),1)"
    rate = f"IF(OR({floored}<=0,{floored}>=1),0,{unexpected_default_rate(floored, rho)}*{adjustment})"
    return {
        f"{key}_pd": Step("PD after its floor", f"MAX({pd},PD_floor)", percent(3)),
        f"{key}_rho": Step(
            "Correlation",
            correlation(floored, "Correlation_safest", "Correlation_riskiest", "Correlation_pace"),
            PERCENT,
        ),
        key: Step("Capital rate", f"Scaling*LGD_used*{rate}", percent(3), name),
    }
