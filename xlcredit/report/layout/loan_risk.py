"""The columns of the Loans sheet that need a PD: LGD, IRB capital, stage and ECL."""

import numpy as np

from xlcredit.capital import basel
from xlcredit.capital.security import COLLATERAL
from xlcredit.capital.staging import REASONS
from xlcredit.portfolio.loss_rates import provision_bands
from xlcredit.portfolio.risk import Risk
from xlcredit.report.layout.columns import RATE, Columns
from xlcredit.report.layout.context import Report
from xlcredit.report.layout.loan_rules import MATRIX_KEY, reason_texts
from xlcredit.sheets import GENERAL, PERCENT, TEXT


def add_columns(report: Report, table: Columns, risk: Risk) -> None:
    loans = report.book.loans
    if not (loans.given("pd") | report.assessment.classified.default).all() or "pd" not in table:
        header = "PD of the model" if report.book.pooled else "PD of grade and age"
        table.add("pd", header if risk.models else "PD assumed", risk.pd, RATE.engine)
    _lgd(report, table, risk)
    _capital(report, table, risk)
    _stage(report, table, risk)
    _ecl(report, table, risk)


def stage_tests(report: Report, table: Columns, stage: int) -> list[tuple[str, str]]:
    """Return each reason for a stage that the table's columns can show, with its test as a formula."""
    multiple, rise = report.setting("stage2_multiple"), report.setting("stage2_rise")
    tests = {
        "default_days": ("days_past_due", "[days_past_due]>Default_Days"),
        "default_grade": ("flagged", "[flagged]=1"),
        "given_3": ("stage", "[stage]=3"),
        "probation": (
            "months_cured",
            f"AND(ISNUMBER([months_cured]),[months_cured]<{report.setting('cure_months')})",
        ),
        "borrower": ("borrower_default", "[borrower_default]=1"),
        "arrears": ("days_past_due", f"[days_past_due]>{report.setting('stage2_days')}"),
        "restructured": ("restructured", "[restructured]=1"),
        "watchlist": ("watchlist", "[watchlist]=1"),
        "given_2": ("stage", "[stage]=2"),
        "class": ("least", "[least]>1"),
        "one_year_pd": (
            "origination_pd",
            "AND(ISNUMBER([origination_pd]),"
            f"ROUND([pd]-MAX([origination_pd]*{multiple},[origination_pd]+{rise}),10)>=0)",
        ),
        "lifetime_pd": (
            "expected",
            f"AND(ISNUMBER([expected]),ROUND([life_pd]-MAX(1-(1-[expected])^{multiple},[expected]+{rise}),10)>=0)",
        ),
    }
    return [
        (name, test)
        for name, (column, test) in tests.items()
        if REASONS[name][0] == stage and column in table
    ]


def _lgd(report: Report, table: Columns, risk: Risk) -> None:
    security, assumed = risk.security, report.setting("lgd")
    if (security.kind != security.kind[0]).any() or "collateral" in table:
        table.add("kind", "Security kind no.", security.kind + 1, GENERAL)
    table.constant("kind", security.kind[0] + 1)
    if "Security_Proceeds" in report.workbook.names:
        row = "[kind]"
        if len(security.haircuts) > 1:
            table.add(
                "row_no", "Haircut no.", security.haircut_set * len(COLLATERAL) + security.kind + 1, GENERAL
            )
            row = "[row_no]"
        proceeds = f"[collateral_value]*INDEX(Security_Proceeds,{row})"
        if any(any(haircuts.months) for haircuts in security.haircuts):
            table.add(
                "rate", "Discount rate", report.assessment.classified.contracts.terms.interest_rate, PERCENT
            )
            proceeds += f"/(1+[rate]/12)^INDEX(Security_Months,{row})"
        table.add("cover", "Share secured", security.cover, PERCENT, f"IF([ead]=0,0,MIN(1,{proceeds}/[ead]))")
        assumed = f"{assumed}-[cover]*MAX(0,{assumed}-INDEX(Secured_LGD,{row}))"
    lgd = f"IF(ISNUMBER([lgd]),[lgd],{assumed})" if "lgd" in table else assumed
    table.add(
        "loss",
        "LGD",
        risk.lgd,
        PERCENT,
        f"MAX({lgd},Least_LGD)" if "Least_LGD" in report.workbook.names else lgd,
    )


def _capital(report: Report, table: Columns, risk: Risk) -> None:
    asset_class = report.assessment.classified.contracts.asset_class
    pd = "IF(ISNUMBER([irb_pd]),[irb_pd],[pd])" if "irb_pd" in table else "[pd]"
    table.add(
        "floored", "PD for capital", risk.irb.pd, RATE, f"IF([default]=1,1,MAX({pd},INDEX(PD_Floor,[asset])))"
    )
    floor = "INDEX(LGD_Floor,[asset],[kind])"
    if "collateral_value" in table:
        covered = "IF([ead]=0,0,MIN(1,[collateral_value]*(1-INDEX(Basel_Haircut,[kind]))/[ead]))"
        floor = (
            f"{floor}+IF(ISNUMBER([collateral_value]),(1-{covered})*(INDEX(LGD_Floor,[asset],1)-{floor}),0)"
        )
    lgd = "IF(ISNUMBER([irb_lgd]),[irb_lgd],[loss])" if "irb_lgd" in table else "[loss]"
    table.add("downturn_lgd", "LGD for capital", risk.irb.lgd, PERCENT, f"MAX({lgd},{floor})")
    weight = "(1-EXP(-INDEX(R_Pace,[asset])*[floored]))/(1-EXP(-INDEX(R_Pace,[asset])))"
    correlation = f"INDEX(R_Safe,[asset])+(INDEX(R_Risky,[asset])-INDEX(R_Safe,[asset]))*{weight}"
    if (asset_class == basel.SME).any():
        least, most = basel.SME_SALES
        relief = f"{basel.SME_RELIEF}*(1-(MIN(MAX([sales],{least}),{most})-{least})/{most - least})"
        correlation += f"-IF([asset]={basel.SME + 1},{relief},0)"
    table.add("r", "Correlation", risk.irb.correlation, PERCENT, correlation)
    downturn = "NORMSDIST((NORMSINV([floored])+SQRT([r])*NORMSINV(IRB_Confidence))/SQRT(1-[r]))"
    k = f"[downturn_lgd]*MAX(0,{downturn}-[floored])"
    if (asset_class >= basel.CORPORATE).any():
        table.constant("remaining_months", 0)
        (shortest, longest), usual = basel.MATURITY_LIMITS, basel.USUAL_MATURITY
        years = f"IF([remaining_months]>0,MIN(MAX([remaining_months]/12,{shortest}),{longest}),{usual})"
        slope = "({}-{}*LN([floored]))^2".format(*basel.MATURITY_SLOPE)
        k += f"*IF([asset]>{basel.CORPORATE},(1+({years}-{usual})*{slope})/(1-1.5*{slope}),1)"
    in_default = "IF(ISNUMBER([irb_lgd]),MAX(0,[downturn_lgd]-[loss]),0)" if "irb_lgd" in table else "0"
    table.add("k", "K", risk.irb.k, RATE, f"IF([floored]=1,{in_default},{k})*IRB_Scaling")
    table.add("capital", "IRB capital", risk.irb.capital, report.money, "[k]*[ead]", "Loan_Capital")


def _stage(report: Report, table: Columns, risk: Risk) -> None:
    if not np.isnan(risk.expected_lifetime_pd).all():
        table.add("life_pd", "Remaining-life PD", risk.lifetime_pd, RATE.engine)
        table.add(
            "expected", "Remaining-life PD expected at origination", risk.expected_lifetime_pd, RATE.engine
        )
    tests = [*stage_tests(report, table, 3), *stage_tests(report, table, 2)]
    nested = "".join(f"IF({test},{list(REASONS).index(name) + 1}," for name, test in tests)
    formula = f"{nested}{len(REASONS)}{')' * len(tests)}"
    table.add("reason", "Reason no.", risk.reason + 1, GENERAL, formula, "Loan_Reason")
    table.add("stage_no", "Stage", risk.stage, GENERAL, "INDEX(Reason_Stage,[reason])", "Loan_Stage")
    table.add(
        "why", "Why", np.array(reason_texts(), object)[risk.reason], TEXT, "INDEX(Reason_Text,[reason])"
    )


def _ecl(report: Report, table: Columns, risk: Risk) -> None:
    for key, header, stage in (("year", "Loss rate, 12 months", 1), ("life", "Loss rate, lifetime", 2)):
        table.add(key, header, risk.rates.weighted(np.where(risk.stage == 3, 3, stage)), RATE.engine)
    rate, in_default = "[loss]*CHOOSE([stage_no],[year],[life],1)", "[loss]"
    if "Matrix_Rate" in report.workbook.names:
        table.constant("segment_no", 1)
        by_days, at_default = (
            f"INDEX(Matrix_Rate,MATCH([segment_no]*{MATRIX_KEY}+{day},Matrix_Key,1))"
            for day in ("[days_past_due]", "Default_Days+1")
        )
        lookup = f"MAX({by_days},[default]*{at_default})"
        if not all(map(provision_bands, report.book.segment_settings)):
            lookup = f'IF(COUNTIF(Matrix_Segment,[segment_no])=0,"",{lookup})'
        rates = np.where(np.isnan(risk.matrix_rate), None, risk.matrix_rate)  # type: ignore[call-overload]
        table.add("matrix", "Rate of the provision matrix", rates, RATE, lookup)
        rate, in_default = (f"IF(ISNUMBER([matrix]),[matrix],{other})" for other in (rate, in_default))
    table.add("ecl", "ECL", risk.ecl, report.money, f"[ead]*{rate}", "Loan_ECL")
    formula = f"[ead]*IF([floored]=1,{in_default},[floored]*[downturn_lgd])"
    table.add("el", "Basel expected loss", risk.basel_expected_loss, report.money, formula, "Loan_Basel_Loss")
