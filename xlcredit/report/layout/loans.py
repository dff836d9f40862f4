"""The Loans sheet: each loan's inputs, and its working in formulas that Excel 2016 has."""

import numpy as np

from xlcredit.capital import basel
from xlcredit.portfolio.kinds import Choice
from xlcredit.portfolio.loans import FIELDS
from xlcredit.portfolio.segments import reported_grades
from xlcredit.portfolio.working import Working
from xlcredit.report.detail import input_columns
from xlcredit.report.layout import loan_risk
from xlcredit.report.layout.columns import RATE, Columns, joined
from xlcredit.report.layout.context import Report, in_words, repayment_words, style_of
from xlcredit.sheets import GENERAL, PERCENT, TEXT


def lay_out(report: Report, working: Working | None) -> None:
    table = Columns()
    _inputs(report, table)
    _default(report, table)
    _provision(report, table)
    _exposure_at_default(report, table)
    _standardised(report, table)
    if report.assessment.outlook:
        loan_risk.add_columns(report, table, report.assessment.outlook.risk)
    _for_other_sheets(report, table, working)
    about = "Yellow columns are inputs that the formulas follow; lilac ones were computed by xlcredit."
    table.place(report, about)


def _inputs(report: Report, table: Columns) -> None:
    mapped = dict(report.record.mapping)
    for name, column in input_columns(report.book.loans).items():
        field = FIELDS[name]
        style = RATE if name.endswith("pd") else style_of(field.kind, report.money)
        if name != "row" and (
            not field.help or (name in ("pd", "months_cured", "origination_grade") and name not in mapped)
        ):
            style = style.engine
        elif field.live:
            style = style.input
        values = column.to_pylist()
        if isinstance(field.kind, Choice):
            words = {code: in_words(code) for code in field.kind.names}
            values = list(map(words.get, values))
        table.add(name, field.header, values, style, name="Loan_Balance" * (name == "balance"))
    if "segment" in table or any(report.book.segment_names):
        table.add("segment_no", "Segment no.", report.book.segment.codes + 1, GENERAL, name="Loan_Segment")


def _for_other_sheets(report: Report, table: Columns, working: Working | None) -> None:
    """Add and name the columns that Monitoring, Movement, Form 4 and One loan read."""
    loans, outlook = report.book.loans, report.assessment.outlook
    numbered = {
        "Grade": outlook and reported_grades(loans),
        "Sector": loans.sector,
        "Opening_Class": loans.opening_class,
    }
    for name, words in numbered.items():
        if words:
            table.add(name, f"{name.replace('_C', ' c')} no.", words.codes + 1, GENERAL, name=f"Loan_{name}")
    if "restructured" in table and report.book.regime.return_form:
        flags = (loans.numbers("restructured") == 1) * 1
        table.add(
            "rescheduled", "Rescheduled", flags, GENERAL, "IF([restructured]=1,1,0)", "Loan_Restructured"
        )
    if working:
        if "rate" not in table:
            table.add(
                "rate",
                "Discount rate",
                report.assessment.classified.contracts.terms.interest_rate,
                PERCENT.engine,
            )
        table.add("months", "Months to run", working.months, GENERAL.engine, name="Loan_Months")
        table.add("curve", "Curve no.", working.curve, GENERAL.engine, name="Loan_Curve")
        table.name(loan_id="Loan_Id", row="Loan_Row", loss="Loan_LGD", pd="Loan_PD", rate="Loan_Rate")
        table.name(repaid_as="Loan_Repayment", matrix="Loan_Matrix")
    table.name(
        days_past_due="Loan_Days", opening_days="Loan_Opening_Days", opening_stage="Loan_Opening_Stage"
    )
    table.name(opening_exposure="Loan_Opening_Exposure", opening_ecl="Loan_Opening_ECL")


def _default(report: Report, table: Columns) -> None:
    classified = report.assessment.classified
    table.add("exposure", "Exposure", classified.exposure, report.money, "MAX(0,[balance])", "Loan_Exposure")
    if (graded := classified.reasons["default_grade"]).any() or "days_past_due" not in table:
        table.add("flagged", "In default by grade or PD", graded * 1, GENERAL.engine)
    if np.any(by_borrower := classified.reasons.get("borrower", False)):
        table.add("borrower_default", "In default with its borrower", by_borrower * 1, GENERAL.engine)
    tests = [test for _, test in loan_risk.stage_tests(report, table, 3)]
    table.add("default", "In default", classified.default * 1, GENERAL, f"IF({joined('OR', tests)},1,0)")


def _provision(report: Report, table: Columns) -> None:
    classified, money = report.assessment.classified, report.money
    days = "[days_past_due]" if "days_past_due" in table else "0"
    # A loan in default is at least in the class of the first day of default.
    by_row = f"MATCH(MAX({days},[default]*(Default_Days+1)),Class_From_Days,1)"
    if "missed_instalments" in table:
        for number, loan_class in enumerate(report.book.regime.classes, 1):
            if loan_class.from_instalments:
                by_row += f",{number}*([missed_instalments]>Instalments_{number}-1)"
    if classified.least_class.any():
        table.add("least", "Class no. by grade or contagion", classified.least_class + 1, GENERAL.engine)
    formula = (
        f"MAX({by_row}{',[least]' * ('least' in table)})"
        if "least" in table or "Instalments_" in by_row
        else by_row
    )
    table.add("class", "Class no.", classified.loan_class + 1, GENERAL, formula, "Loan_Class_No")
    names = np.array(report.book.regime.names, object)[classified.loan_class]
    table.add("class_name", "Class", names, TEXT, "INDEX(Class_Name,[class])")
    base = "[exposure]" + "-ABS([suspended_interest])" * ("suspended_interest" in table)
    if "collateral_value" in table:
        base += f"-INDEX(Class_Net,[class])*[collateral_value]*{report.setting('realisable_share')}"
    base = base if base == "[exposure]" else f"MAX(0,{base})"
    table.add(
        "provision",
        "Provision",
        classified.provision,
        money,
        f"INDEX(Class_Rate,[class])*{base}",
        "Loan_Provided",
    )


def _exposure_at_default(report: Report, table: Columns) -> None:
    classified, contracts = report.assessment.classified, report.assessment.classified.contracts
    table.add("asset", "Asset class no.", contracts.asset_class + 1, GENERAL, name="Loan_Asset_Class")
    table.add("repaid_as", "Repayment", repayment_words(contracts), TEXT.engine)
    ead = "MAX(0,[exposure]-ABS([suspended_interest]))" if "suspended_interest" in table else "[exposure]"
    ead += "+MAX(0,[accrued_interest])" * ("accrued_interest" in table)
    if "limit" in table and contracts.revolving.any():
        if "limit_id" in table:
            table.add("limit", "Its part of the limit", contracts.limit, report.money.engine)
        ead += (
            f'+IF([repaid_as]="Revolving",(1-[default])*{report.setting("ccf")}*MAX(0,[limit]-[exposure]),0)'
        )
    table.add("ead", "EAD", classified.ead, report.money, ead, "Loan_EAD")


def _standardised(report: Report, table: Columns) -> None:
    classified = report.assessment.classified
    weight = "INDEX(Standard_Weight,[asset])"
    well_provided = "ROUND([provision]*INDEX(Class_Non_Performing,[class])/[ead],10)>=Well_Provided"
    if (classified.contracts.asset_class == basel.MORTGAGE).any():
        retail, mortgage = f"INDEX(Standard_Weight,{basel.OTHER_RETAIL + 1})", f"[asset]={basel.MORTGAGE + 1}"
        by_value = "LTV_Weight" in report.workbook.names
        unknown = "INDEX(LTV_Weight,ROWS(LTV_Weight))" if by_value else weight
        secured, has_security = unknown, mortgage
        if "collateral_value" in table:
            if by_value:
                valued = (
                    "INDEX(LTV_Weight,1+SUMPRODUCT(--(ROUND([exposure]/[collateral_value],10)>LTV_Edge)))"
                )
            else:
                valued = f"{retail}+({weight}-{retail})*[collateral_value]/MAX([exposure],[collateral_value])"
            secured = f"IF(ISNUMBER([collateral_value]),IF([collateral_value]=0,{retail},{valued}),{unknown})"
            has_security = f"AND({mortgage},NOT(AND(ISNUMBER([collateral_value]),[collateral_value]=0)))"
        weight = weight if secured == weight else f"IF({mortgage},{secured},{weight})"
        well_provided = f"OR({has_security},{well_provided})"
    weight = f"IF([default]=1,INDEX(Defaulted_Weight,IF({well_provided},2,1)),{weight})"
    formula = f"IF([ead]=0,0,MAX(0,[ead]-[provision]*INDEX(Class_Non_Performing,[class]))*{weight})"
    table.add(
        "standardised",
        "Standardised RWA",
        classified.standardised_rwa,
        report.money,
        formula,
        "Loan_Standardised",
    )
