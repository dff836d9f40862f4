"""XC.FICO_KW, with the standard points and weights."""

from xlcredit.loaders.kuwait import APPLICANT_FIELDS, CAP
from xlcredit.scoring.kuwait import SALARY_CAP
from xlcredit.scoring.kuwait_bands import (
    ABOVE,
    AT_LEAST,
    AT_MOST,
    BELOW,
    KUWAIT_SCORECARD,
    ON_THE_EDGE,
    Category,
)
from xlcredit.templates._lambdas.source import checked, declared, each_loan, optional
from xlcredit.templates._standalone.kuwait import FIGURES, measures
from xlcredit.templates._standalone.steps import number

ARGUMENTS = FIGURES
_TESTS = {BELOW: ("<", -1), AT_MOST: ("<=", 1), AT_LEAST: (">=", -1), ABOVE: (">", 1)}
"""The sign of each test, and the side to which its limit moves by a hair."""


def _points(category: Category) -> str:
    weight = number(category.otherwise)
    for band in reversed(category.bands):
        sign, side = _TESTS[band.test]
        edge = number(band.limit * (1 + side * ON_THE_EDGE))
        weight = f"IF(of_{band.measure}{sign}{edge},{number(band.weight)},{weight})"
    return f"{number(category.points)}*{weight}"


_GIVEN = {name: f"my_{name}" for name in ARGUMENTS}
_ONE_APPLICANT = f"""LAMBDA({",".join(ARGUMENTS)},LET(
    {",".join(f"my_{name},{checked(name, measure)}" for name, measure in APPLICANT_FIELDS.items())},
    my_cap,{optional("cap", CAP, SALARY_CAP)},
    {",".join(f"of_{name},{text}" for name, text in measures(_GIVEN).items())},
    0*({"+".join(_GIVEN.values())})+ROUND({"+".join(map(_points, KUWAIT_SCORECARD.categories))},10)))"""

DEFINITIONS = {
    "XC.FICO_KW": declared("FICO_KW", each_loan(ARGUMENTS, ARGUMENTS[:-1], "XC.Z_FICO"), ARGUMENTS),
    "XC.Z_FICO": _ONE_APPLICANT,
}
