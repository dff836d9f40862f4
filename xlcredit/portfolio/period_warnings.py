"""The warnings about the period since the earlier report, and about concentration."""

from collections.abc import Iterator

from xlcredit._text import counted
from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.monitoring import borrower_limit, largest_borrowers, pd_test

_FEW_IN_COMMON = 0.5
MISCALIBRATED_P = 0.001


def period_warnings(assessment: Assessment) -> Iterator[str]:
    book, classified, opening = assessment.book, assessment.classified, assessment.book.opening
    if (limit := borrower_limit(book)) is not None and (over := largest_borrowers(book, classified)[1]):
        yield (
            f"Over the limit for one borrower, of {limit:,.0f}: {counted(over, 'borrower')}. See Monitoring."
        )
    if opening is None:
        return
    staying, before = int(book.loans.given("opening_exposure").sum()), opening.figures["loans"]
    if staying < _FEW_IN_COMMON * min(before, len(book.loans)):
        yield (
            f"Only {staying:,} of the {before:,} loans in {opening.name} have an id in common with this book, so the "
            "rest count as repaid and new. Check that both exports write the ids alike."
        )
    yield from opening.doubts
    if not (opening.date and book.date):
        yield f"This report or {opening.name} has no date, so the order is not checked and no PD is tested. Set as_of."
    elif opening.date == book.date:
        yield f"{opening.name} has the same date as this report, so the movement is a restatement and not a period's."
    if assessment.movement is None:
        yield f"There is no movement by stage, because this report or {opening.name} has no ECL."
    vanished = (opening.of_gone("stage") == 3) & (opening.of_gone("written_off") == 0)
    if amount := opening.of_gone("exposure")[vanished].sum():
        loans = counted(opening.of_gone("loans")[vanished].sum(), "loan")
        yield (
            f"Gone while in default, and so counted as repaid: {loans} with {amount:,.0f}. "
            "If they were written off, keep them in the export for a month with that status."
        )
    if (test := pd_test(book, classified)) and test.p_too_low.min() < MISCALIBRATED_P:
        yield "Far more loans have defaulted than last period's PDs allowed. See Monitoring."
