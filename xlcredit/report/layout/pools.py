"""The Loans sheet of a book too large for it: sums of the annex's loans."""

import numpy as np

from xlcredit._arrays import Floats, share, sums_by
from xlcredit.capital import ASSET_CLASSES
from xlcredit.capital.staging import REASONS, STAGE_OF_REASON
from xlcredit.portfolio.loans import FIELDS
from xlcredit.report.layout.columns import Columns
from xlcredit.report.layout.context import Report, in_words
from xlcredit.sheets import COUNT, GENERAL, TEXT, percent


def lay_out(report: Report) -> None:
    assessment, money = report.assessment, report.money
    assert report.annex
    classified, risk, regime = (
        assessment.classified,
        assessment.outlook and assessment.outlook.risk,
        assessment.book.regime,
    )
    loans, nothing = report.book.loans, np.zeros(len(classified.exposure), np.int8)
    by_flag = loans.restructured is not None and bool(regime.return_form)
    keys = (
        report.book.segment.codes,
        classified.contracts.asset_class,
        classified.loan_class,
        risk.reason if risk else nothing,
        loans.numbers("opening_stage", 0).astype(np.int8),
        loans.numbers("restructured") == 1 if by_flag else nothing,
    )
    shape = len(report.book.segment.labels), len(ASSET_CLASSES), len(regime.classes), len(REASONS), 4, 2
    pool = np.ravel_multi_index(keys, shape)
    pools = np.flatnonzero(np.bincount(pool))
    segment, asset, loan_class, reason, opening_stage, restructured = np.unravel_index(pools, shape)

    def total(values: Floats | None) -> Floats:
        return sums_by(pool, values, pools[-1] + 1)[pools]

    table, balance = Columns(), assessment.book.loans.balance
    table.add("segment", "Segment", [report.book.segment.labels[code] for code in segment], TEXT)
    table.add("segment_no", "Segment no.", segment + 1, GENERAL, name="Loan_Segment")
    table.add("asset_name", "Asset class", [in_words(ASSET_CLASSES[code]) for code in asset], TEXT)
    table.add("asset", "Asset class no.", asset + 1, GENERAL, name="Loan_Asset_Class")
    table.add("class_name", "Class", [regime.names[code] for code in loan_class], TEXT)
    table.add("class", "Class no.", loan_class + 1, GENERAL, name="Loan_Class_No")
    if risk:
        table.add("reason", "Reason no.", reason + 1, GENERAL, name="Loan_Reason")
        table.add(
            "stage", "Stage", STAGE_OF_REASON[reason], GENERAL, "INDEX(Reason_Stage,[reason])", "Loan_Stage"
        )
    if by_flag:
        table.add("rescheduled", "Rescheduled", restructured, GENERAL, name="Loan_Restructured")
    if assessment.movement:
        table.add("opening_stage", "Opening stage", opening_stage, GENERAL, name="Loan_Opening_Stage")
        for field, name in (("opening_exposure", "Exposure"), ("opening_ecl", "ECL")):
            table.add(
                field,
                FIELDS[field].header,
                total(loans.numbers(field, 0)),
                money.engine,
                name=f"Loan_Opening_{name}",
            )
    table.add("accounts", "Accounts", total(None), COUNT.engine, name="Loan_Accounts")
    table.add("balance", "Balance", total(balance), money.input, name="Loan_Balance")
    table.add(
        "credit", "Of which below zero", total(np.minimum(balance, 0)), money.engine, name="Loan_In_Credit"
    )
    table.add(
        "exposure", "Exposure", total(classified.exposure), money, "[balance]-[credit]", "Loan_Exposure"
    )
    table.add("suspended", "Suspended interest", total(classified.suspended), money.engine)
    covered = np.minimum(classified.security, classified.exposure - classified.suspended)
    table.add("secured", "Covered by security", total(covered), money.engine)
    formula = "INDEX(Class_Rate,[class])*([exposure]-[suspended]-INDEX(Class_Net,[class])*[secured])"
    table.add("provision", "Provision", total(classified.provision), money, formula, "Loan_Provided")
    undrawn = total(classified.ead - classified.exposure)
    table.add("undrawn", "Undrawn limits and interest", undrawn, money.engine)
    ead = total(classified.ead)
    table.add("ead", "EAD", ead, money, "[exposure]+[undrawn]", "Loan_EAD")
    amounts = {("Standardised RWA", "Loan_Standardised"): classified.standardised_rwa}
    if risk:
        amounts |= {("IRB capital", "Loan_Capital"): risk.irb.capital, ("ECL", "Loan_ECL"): risk.ecl}
        amounts["Basel expected loss", "Loan_Basel_Loss"] = risk.basel_expected_loss
    for (header, name), values in amounts.items():
        table.add("rate", f"{header} over EAD", share(total(values), ead), percent(4).engine)
        table.add(name, header, total(values), money, "[ead]*[rate]", name)
    table.place(
        report,
        f"Each row sums the loans of {report.annex.name} that are alike in its first columns.",
    )
