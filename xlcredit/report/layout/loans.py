"""The Loans sheet: each loan's inputs, and its working in formulas that Excel 2016 has."""

import re
from typing import Any

import numpy as np

from xlcredit.capital import basel
from xlcredit.portfolio.assessment import Outlook
from xlcredit.portfolio.loans import FIELDS
from xlcredit.portfolio.risk import SAFEST_SALES
from xlcredit.report.detail import input_columns
from xlcredit.report.layout.context import Report, style_of
from xlcredit.sheets import GENERAL, PERCENT, TEXT, LongColumn, Style, percent
from xlcredit.sheets.areas import letters

_RATE = percent(4)
_PRINTED_ROWS, _COLUMNS_A_PAGE = 25, 14


class Columns:
    """A long table whose formulas write `[key]` for the same row's cell in an earlier column."""

    def __init__(self) -> None:
        self.columns: list[LongColumn] = []
        self._cells: dict[str, str] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._cells

    def add(
        self, key: str, header: str, values: Any, style: Style, formula: str = "", name: str = ""
    ) -> None:
        text = re.sub(r"\[(\w+)\]", lambda found: self._cells[found[1]], formula)
        self._cells[key] = f"{letters(len(self.columns))}{{r}}"
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        self.columns.append(LongColumn(header, listed, style, text and f"={text}", name))

    def constant(self, key: str, value: float) -> None:
        """What `[key]` stands for where there is no such column."""
        self._cells.setdefault(key, f"{value:g}")

    def place(self, report: Report, about: str) -> None:
        page = report.page("Loans", "Loans", f"{about} {report.amounts}", landscape=True)
        page.pages_wide = -(-page.long_table(self.columns, _PRINTED_ROWS).width // _COLUMNS_A_PAGE)


def lay_out(report: Report) -> None:
    table = Columns()
    _inputs(report, table)
    _provision(report, table)
    _standardised(report, table)
    if report.assessment.outlook:
        _capital(report, table, report.assessment.outlook)
        _ecl(report, table, report.assessment.outlook)
    about = "Yellow columns are inputs that the formulas follow; lilac ones were computed by xlcredit."
    table.place(report, about)


def _inputs(report: Report, table: Columns) -> None:
    scored = "pd" not in dict(report.record.mapping)
    for name, column in input_columns(report.book.loans).items():
        field = FIELDS[name]
        style = _RATE if name.endswith("pd") else style_of(field.kind, report.money)
        if field.live:
            style = style.input
        elif name != "row" and (not field.help or (name == "pd" and scored)):
            style = style.engine
        table.add(name, field.header, column.to_pylist(), style, name="Loan_Balance" * (name == "balance"))
    if "segment" in table:
        table.add(
            "segment_no",
            "Segment no.",
            report.assessment.classified.segment.codes + 1,
            GENERAL,
            name="Loan_Segment",
        )


def _provision(report: Report, table: Columns) -> None:
    classified, money = report.assessment.classified, report.money
    table.add("exposure", "Exposure", classified.exposure, money, "MAX(0,[balance])", "Loan_Exposure")
    classes, defaults = [], []
    if "days_past_due" in table:
        classes, defaults = ["MATCH([days_past_due],Class_From_Days,1)"], ["[days_past_due]>Default_Days"]
    if classified.least_class.any() or not classes:
        table.add("least", "Class no. by grade or contagion", classified.least_class + 1, GENERAL.engine)
        classes.append("[least]")
    if classified.flagged_default.any() or not defaults:
        table.add("flagged", "In default by grade or PD", classified.flagged_default * 1, GENERAL.engine)
        defaults.append("[flagged]=1")
    names = np.array(report.book.regime.names, object)
    table.add(
        "class", "Class no.", classified.loan_class + 1, GENERAL, _joined("MAX", classes), "Loan_Class_No"
    )
    table.add("class_name", "Class", names[classified.loan_class], TEXT, "INDEX(Class_Name,[class])")
    base = "[exposure]"
    if "collateral_value" in table:
        base = "MAX(0,[exposure]-INDEX(Class_Net,[class])*[collateral_value]*Realisable_Share)"
    table.add(
        "provision",
        "Provision",
        classified.provision,
        money,
        f"INDEX(Class_Rate,[class])*{base}",
        "Loan_Provided",
    )
    table.add("default", "In default", classified.default * 1, GENERAL, f"IF({_joined('OR', defaults)},1,0)")


def _standardised(report: Report, table: Columns) -> None:
    classified, money = report.assessment.classified, report.money
    table.add("asset", "Asset class no.", classified.asset_class + 1, GENERAL, name="Loan_Asset_Class")
    ead = "[exposure]"
    if "limit" in table and classified.revolving.any():
        table.add("revolving", "Revolving", classified.revolving * 1, GENERAL)
        ead += "+[revolving]*(1-[default])*Credit_Conversion*MAX(0,[limit]-[exposure])"
    table.add("ead", "EAD", classified.ead, money, ead, "Loan_EAD")
    weight = "INDEX(Standard_Weight,[asset])"
    if "LTV_Weight" in report.workbook.names and (classified.asset_class == basel.MORTGAGE).any():
        table.constant("collateral_value", 0)
        ltv = "IF([collateral_value]>0,ROUND([exposure]/[collateral_value],10),2)"
        weight = (
            f"IF([asset]={basel.MORTGAGE + 1},INDEX(LTV_Weight,1+SUMPRODUCT(--({ltv}>LTV_Edge))),{weight})"
        )
    formula = f"[ead]*IF([default]=1,Defaulted_Weight,{weight})"
    table.add(
        "standardised", "Standardised RWA", classified.standardised_rwa, money, formula, "Loan_Standardised"
    )


def _capital(report: Report, table: Columns, outlook: Outlook) -> None:
    book, classified, risk = report.book, report.assessment.classified, outlook.risk
    if outlook.curves:
        table.add("pd", "PD of grade and age", risk.pd, _RATE.engine)
    table.add(
        "loss",
        "LGD",
        risk.lgd,
        PERCENT,
        "IF(ISNUMBER([lgd]),[lgd],Assumed_LGD)" if "lgd" in table else "Assumed_LGD",
    )
    table.add(
        "floored", "PD for capital", risk.irb.pd, _RATE, "IF([default]=1,1,MAX([pd],INDEX(PD_Floor,[asset])))"
    )
    weight = "(1-EXP(-INDEX(R_Pace,[asset])*[floored]))/(1-EXP(-INDEX(R_Pace,[asset])))"
    correlation = f"INDEX(R_Safe,[asset])+(INDEX(R_Risky,[asset])-INDEX(R_Safe,[asset]))*{weight}"
    if (classified.asset_class == basel.SME).any():
        correlation += f"-IF([asset]={basel.SME + 1},0.04*(1-(MIN(MAX([sales],5),{SAFEST_SALES})-5)/45),0)"
    table.add("r", "Correlation", risk.irb.correlation, PERCENT, correlation)
    kind = basel.COLLATERAL.index(book.settings.collateral)
    if "collateral" in table:
        table.add("kind", "Security kind no.", book.loans.codes("collateral", kind) + 1, GENERAL)
    table.constant("kind", kind + 1)
    downturn = "NORMSDIST((NORMSINV([floored])+SQRT([r])*NORMSINV(IRB_Confidence))/SQRT(1-[r]))"
    k = f"MAX([loss],INDEX(LGD_Floor,[asset],[kind]))*MAX(0,{downturn}-[floored])*IRB_Scaling"
    if (classified.asset_class >= basel.CORPORATE).any():
        table.constant("remaining_months", 0)
        years = f"IF([remaining_months]>0,MIN(MAX([remaining_months]/12,1),5),{basel.USUAL_MATURITY})"
        slope = "(0.11852-0.05478*LN([floored]))^2"
        k += f"*IF([asset]>{basel.CORPORATE},(1+({years}-{basel.USUAL_MATURITY})*{slope})/(1-1.5*{slope}),1)"
    table.add("k", "K", risk.irb.k, _RATE, f"IF([floored]=1,0,{k})")
    table.add("capital", "IRB capital", risk.irb.capital, report.money, "[k]*[ead]", "Loan_Capital")


def _ecl(report: Report, table: Columns, outlook: Outlook) -> None:
    risk = outlook.risk
    triggers = [
        text
        for key, text in (("days_past_due", "[days_past_due]>Stage_2_Days"), ("least", "[least]>1"))
        if key in table
    ]
    if "origination_pd" in table:
        threshold = "MAX([origination_pd]*Stage_2_Multiple,[origination_pd]+Stage_2_Rise)"
        triggers.append(f"AND(ISNUMBER([origination_pd]),ROUND([pd]-{threshold},10)>=0)")
    table.add(
        "stage",
        "Stage",
        risk.stage,
        GENERAL,
        f"IF([default]=1,3,IF({_joined('OR', triggers)},2,1))",
        "Loan_Stage",
    )
    for key, header, stage in (("year", "Loss rate, 12 months", 1), ("life", "Loss rate, lifetime", 2)):
        table.add(key, header, risk.rates.weighted(np.where(risk.stage == 3, 3, stage)), _RATE.engine)
    table.add(
        "ecl", "ECL", risk.ecl, report.money, "[ead]*[loss]*CHOOSE([stage],[year],[life],1)", "Loan_ECL"
    )


def _joined(function: str, arguments: list[str]) -> str:
    return arguments[0] if len(arguments) == 1 else f"{function}({','.join(arguments)})"
