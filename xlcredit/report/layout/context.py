"""What all the report's sheets share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xlcredit._measures import Measure
from xlcredit.capital.repayment import REPAYMENTS
from xlcredit.loaders.record import Record
from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.exposure import Contracts
from xlcredit.portfolio.kinds import Kind, Plain
from xlcredit.portfolio.settings import SETTINGS
from xlcredit.report.annex import Annex
from xlcredit.report.findings import Findings
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Area, Book, Formula, Page, Style, Styled, decimals
from xlcredit.sheets.pages import Content

LOANS = "Loans"
NOT_AVAILABLE = "not available"
Rows = list[list[Content]]
SHADED = "Figures on lilac were computed by xlcredit and do not follow changes to this workbook."

_WORDS = {
    "mortgage": "Residential mortgage",
    "qrre": "Revolving retail",
    "qrre_transactor": "Revolving retail, paid in full",
    "sme": "Small or medium company",
    "basel3": "Basel III",
    "basel2": "Basel II",
}


@dataclass(frozen=True)
class Report:
    workbook: Book
    findings: Findings
    annex: Annex | None
    unit: str = "units"
    """How amounts are shown: in units, thousands or millions."""
    free: list[str] = field(default_factory=list)
    """The names of the cells that a reader may fill in without failing `verify`."""

    @property
    def assessment(self) -> Assessment:
        return self.findings.assessment

    @property
    def record(self) -> Record:
        return self.findings.record

    @property
    def book(self) -> LoanBook:
        return self.assessment.book

    def sheet(self, name: str) -> Page:
        """Return a sheet that is laid out already."""
        return next(page for page in self.workbook.pages if page.name == name)

    @property
    def money(self) -> Style:
        scaled = {"thousands": "#,##0,", "millions": "#,##0.0,,"}.get(self.unit)
        return Style(scaled, align="right") if scaled else decimals(self.book.decimals)

    def page(self, name: str, title: str, about: str, **layout: Any) -> Page:
        return self.workbook.page(name, title, about, **layout)

    @property
    def amounts(self) -> str:
        words = " of ".join(filter(None, (self.unit.removeprefix("units"), self.book.currency)))
        return f"Amounts in {words}." if words else ""

    def leave_free(self, name: str, area: Area) -> None:
        self.workbook.define(name, area)
        self.free.append(name)

    def summed(self, total: float, column: str, *criteria: object) -> Content:
        """Return a SUMIFS over the Loans sheet or, if that lacks one of its columns, the engine's `total`."""
        if all(name in self.workbook.names for name in (column, *criteria[::2])):
            return sum_of(column, *criteria)
        return Styled(total, self.money.engine)

    def per_loan(self, style: Style) -> Style:
        """Return the look of a parameter that acts loan by loan. It is live only if there is no annex."""
        return style if self.annex else style.input

    def setting(self, name: str) -> str:
        """Return how a formula of the Loans sheet reads a setting."""
        cell = SETTINGS[name].cell
        return f"INDEX(Segment_{cell},[segment_no])" if f"Segment_{cell}" in self.workbook.names else cell

    def caveat(self, figure: str) -> str:
        """Return the mark for a figure of the regime that could not be checked, or ""."""
        caveat = self.book.regime.caveats.get(figure)
        return f"† {caveat}" if caveat else ""

    def accounts(self, *criteria: object) -> Formula:
        """Count the loans that meet pairs of a named column and a number."""
        pairs = ",".join(map(str, criteria))
        return Formula(f"=SUMIFS(Loan_Accounts,{pairs})" if self.annex else f"=COUNTIFS({pairs})")


def in_words(code: str) -> str:
    """Return an asset class, or another coded choice, as a reader would write it."""
    return _WORDS.get(code) or code.replace("_", " ").capitalize()


def repayment_words(contracts: Contracts) -> Any:
    """Return how each loan is repaid, in words."""
    words = np.array([*map(in_words, REPAYMENTS), "Level, with no term"], object)
    return words[np.where(contracts.terms.matures | contracts.revolving, contracts.terms.repayment, -1)]


def style_of(kind: Kind, money: Style) -> Style:
    """Return the look of a cell that holds a field or a setting of this kind."""
    if not isinstance(kind, Measure):
        return GENERAL if kind in (Plain.FLAG, Plain.OUTCOME, Plain.STAGE) else TEXT
    return {"money": money, "rate": PERCENT, "days": COUNT}.get(kind.kind, GENERAL)


def sum_of(column: str, *criteria: object) -> Formula:
    """Return a SUMIFS formula. Give numbers as criteria: as text, a segment called * or >5 would match other loans."""
    return Formula(f"=SUMIFS({column},{','.join(map(str, criteria))})")


def ratio(part: object, whole: object) -> Formula:
    return Formula(f"=IF({whole}=0,0,{part}/{whole})")


SUM = Formula("=SUM({column})")
