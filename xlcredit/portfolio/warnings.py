"""The Summary's warnings about the figures: wherever one rests on little. The gravest come first."""

from collections.abc import Iterator

import numpy as np

from xlcredit._arrays import Bools
from xlcredit._text import counted, listed, unknown
from xlcredit.capital import basel
from xlcredit.capital.adequacy import BELOW
from xlcredit.capital.economy import path_of
from xlcredit.capital.security import UNSECURED
from xlcredit.portfolio.adequacy import other_minima_of
from xlcredit.portfolio.assessment import Assessment, Outlook
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.history_warnings import history_warnings
from xlcredit.portfolio.limit_warnings import limit_warnings
from xlcredit.portfolio.period_warnings import MISCALIBRATED_P, period_warnings
from xlcredit.portfolio.risk import staged_by_scenarios

NO_PD = (
    "There is no PD, so no IRB capital, ECL, forecast or loss distribution. Add a pd column, give a History sheet "
    "or --history, or name a scoring model, a matrix or a provision_matrix in the settings."
)
_MANY_LOANS = 50
_HIGH_PD = 0.25
_OLD_DEFAULT_DAYS = 720
_NARROW_SCENARIOS = 0.5
_YOUNG_MONTHS = 12


def warnings_of(assessment: Assessment) -> list[str]:
    outlook, book = assessment.outlook, assessment.book
    found = [
        *_of_the_capital(book),
        *period_warnings(assessment),
        *_of_the_book(assessment),
        *limit_warnings(book),
    ]
    if outlook is None:
        found.append(NO_PD)
    else:
        found += history_warnings(book, assessment.classified, outlook.risk)
        for topic in (_of_the_pds, _of_the_staging, _of_the_lgds, _of_the_assumptions):
            found += topic(assessment, outlook)
    if marked := len(book.regime.caveats):
        found.append(
            f"{marked} of the regime's figures were not checked against the regulator's own text. "
            "Each is marked † on the Assumptions sheet."
        )
    return found


def _of_the_capital(book: LoanBook) -> Iterator[str]:
    settings, regime = book.settings, book.regime
    for found in other_minima_of(book):
        if found.verdict == BELOW:
            form = ",.0f" if found.tier.endswith("amount") else ".2%"
            yield f"{found.title} is {found.ratio:{form}}, below the legal minimum of {found.minimum:{form}}."
    if settings.capital and settings.other_rwa is None:
        yield "There are no capital ratios, because the setting other_rwa is missing. Give 0 if there is none."
    if settings.capital.keys() & regime.deposit_minima.keys() and not settings.deposits:
        yield "Capital is not compared with deposits, as the regime requires. Give the setting deposits."
    if settings.capital.keys() & regime.amounts_on("").keys():
        if book.currency != regime.currency:
            yield f"Capital is not compared with the legal minimum amount, which is in {regime.currency}."
        elif not book.date:
            yield "The legal minimum amount of capital rises with time. Without the setting as_of, its first is used."


def _of_the_book(assessment: Assessment) -> Iterator[str]:
    book, classified, loans = assessment.book, assessment.classified, assessment.book.loans
    for name in book.settings.segments.keys() - set(book.segment_names):
        yield f"The settings of a segment are not used: {unknown(name, book.segment.labels, 'segment')}"
    if loans.days_past_due is None and not loans.grade and not loans.state:
        yield f"The file has neither days past due nor grades, so loans are assumed {book.regime.names[0]}."
    if negative := int((loans.balance < 0).sum()):
        amount = f"{np.minimum(loans.balance, 0).sum():,.{book.decimals}f}"
        yield f"A balance below zero counts as no exposure: {counted(negative, 'loan')}, with {amount} in all."
    netted = np.take([c.net_of_security for c in book.regime.classes], classified.loan_class) & (
        classified.security > 0
    )
    if (netted := netted & book.where(lambda settings: "realisable_share" not in settings.given)).any():
        yield (
            f"Security is assumed to realise its whole stated value, which lowers the provision of "
            f"{counted(netted.sum(), 'loan')}. The setting realisable_share discounts it."
        )
    mortgage = (classified.contracts.asset_class == basel.MORTGAGE) & ~loans.given("collateral_value")
    if mortgage.any() and "mortgage" in book.regime.risk_weights:
        yield (f"With no collateral_value, the mortgage weight assumes full security for {_some(mortgage)}.")
    if (
        book.borrower is not None
        and (most := np.bincount(book.borrower + 1)[1:].max(initial=0)) >= _MANY_LOANS
    ):
        yield f"One borrower has {most:,} loans, which are taken to default together. Check that its id is a real one."
    if classified.tainted.any() and book.settings.contagion == "none":
        yield (
            f"To review: {counted(classified.tainted.sum(), 'performing loan')} of borrowers who also have a "
            "non-performing one. The setting contagion moves them to a worse class."
        )


def _of_the_pds(assessment: Assessment, outlook: Outlook) -> Iterator[str]:
    book, classified, risk = assessment.book, assessment.classified, outlook.risk
    loans, settings, performing = book.loans, book.settings, ~classified.default
    given = loans.numbers("pd")[performing & loans.given("pd")]
    if not settings.model and given.size and np.median(given) > _HIGH_PD:
        yield (
            f"Half the performing loans have a PD of {np.median(given):.0%} or more. If the column is in percent, "
            "name it in the setting percent_columns."
        )
    if assessment.back_test and assessment.back_test.calibration.binomial_p.min() < MISCALIBRATED_P:
        yield "Some groups of loans defaulted far more often than their PDs allow. See Validation."
    terms, followed = classified.contracts.terms, ~np.isnan(risk.matrix_rate)
    if (implied := followed & performing & ~loans.given("pd") & np.isnan(book.assumed("pd"))).any():
        yield (
            f"A provision matrix gives no PD. For the capital, the forecast and VaR of {_some(implied)}, the PD is "
            "taken as the loss rate over the LGD."
        )
    for model in risk.models:
        followed[model.loans] |= model.curves.late.any()
        if (
            model.counts is None
            and not model.pooled
            and model.curves.closed.any()
            and terms.matures[model.loans].any()
        ):
            yield (
                "The matrix has a grade for repaid loans, and the loans' terms repay them too. The ECL is too low "
                "unless that grade holds early repayments only."
            )
    ending = terms.matures & (terms.months < 12) & (loans.numbers("days_past_due", 0) > 0)
    if (
        ending := (ending | classified.contracts.matured) & performing & ~followed & (classified.ead > 0)
    ).any():
        yield (
            f"Only part of the one-year PD counts for {_some(ending)} that have matured, or are in arrears and mature "
            "within a year. A history of days past due would follow them until they cure or default."
        )
    spread = (
        sum(s.weight * s.severity**2 for s in settings.scenarios)
        - sum(s.weight * s.severity for s in settings.scenarios) ** 2
    )
    if (
        settings.scenarios
        and not any(map(path_of, settings.scenarios))
        and spread < _NARROW_SCENARIOS
        and book.where(lambda own: own.pd_basis == "long_run").any()
    ):
        yield (
            "The PDs are long-run means, but the scenarios are much closer together than real years are. Their mean "
            "PD may be too low. Add good and bad years."
        )


def _of_the_staging(assessment: Assessment, outlook: Outlook) -> Iterator[str]:
    loans, performing = assessment.book.loans, ~assessment.classified.default
    judged = ~np.isnan(outlook.risk.expected_lifetime_pd) | ~np.isnan(outlook.risk.matrix_rate)
    judged |= loans.numbers("months_on_book") == 0
    for name in ("origination_pd", "stage", "restructured", "watchlist"):
        judged |= getattr(loans, name) is not None and (
            loans.given(name) if name == "origination_pd" else True
        )
    if (alone := performing & ~judged).any():
        yield (
            f"Staging rests on arrears alone for {_some(alone[performing])}. "
            "Give the bank's own stage, its watchlist and restructured flags, or the PD or the grade at origination."
        )
    book, risk = assessment.book, outlook.risk
    moved = staged_by_scenarios(book, assessment.classified, risk)
    if (moved := moved[risk.ead[moved] > 0]).size:
        rates = risk.rates
        later = (rates.weights @ rates.lifetime)[moved] - (rates.weights @ rates.twelve_months)[moved]
        added = (risk.ead[moved] * risk.lgd[moved]) @ later
        young = np.count_nonzero(loans.numbers("months_on_book")[moved] <= _YOUNG_MONTHS)
        yield (
            f"The scenarios alone put {counted(moved.size, 'loan')} in stage 2, which adds "
            f"{added:,.{book.decimals}f} to the ECL."
        ) + bool(young) * (
            f" This includes {counted(young, 'loan')} made in the last {_YOUNG_MONTHS} months. Loans are assumed to "
            "have been made in a normal economy. If the outlook was as bad then, the ECL is too high: an overlay "
            "can correct it."
        )


def _of_the_lgds(assessment: Assessment, outlook: Outlook) -> Iterator[str]:
    book, classified, security = assessment.book, assessment.classified, outlook.risk.security
    lacking = ~book.loans.given("lgd") & np.isnan(outlook.risk.matrix_rate)
    if (whole := lacking & (security.cover == 0)).any():
        lgds = listed(map(_percent, np.unique(book.assumed("lgd")[whole])), 4)
        yield f"LGD is assumed to be {lgds} for {_some(whole)}. Capital, ECL and losses all move with it."
    if (covered := lacking & (security.cover > 0)).any():
        yield f"The LGD of {_some(covered)} follows from the security, by the haircuts on the Assumptions sheet."
    valued, lowers = (
        lacking & (book.loans.numbers("collateral_value", 0) > 0),
        book.where(lambda own: own.security_lowers_lgd),
    )
    if (unused := valued & ~lowers).any():
        yield (
            f"Security does not lower the LGD of {_some(unused)}, because the settings give an LGD. If that LGD is "
            "for unsecured loans, set lgd_is_unsecured = true."
        )
    if (unnamed := valued & lowers & (security.kind == UNSECURED)).any():
        yield (
            f"Security of no known kind does not lower the LGD of {_some(unnamed)}. Give its kind in the column or "
            "the setting collateral."
        )
    days = book.loans.numbers("days_past_due", 0)
    if (old := lacking & (days > _OLD_DEFAULT_DAYS) & (classified.ead > 0) & (security.cover < 1)).any():
        yield (
            f"The assumed LGD is probably too low for {counted(old.sum(), 'loan')} in arrears for up to "
            f"{days[old].max():,.0f} days, with an exposure of {classified.exposure[old].sum():,.0f}. Give their own "
            "LGD, or write them off."
        )


def _of_the_assumptions(assessment: Assessment, outlook: Outlook) -> Iterator[str]:
    book, classified, contracts = assessment.book, assessment.classified, assessment.classified.contracts
    loans, assumed = book.loans, []

    def values(name: str, which: Bools) -> str:
        found = np.unique(book.assumed(name)[which])
        return " or ".join(f"{value:.0f}" if name == "life_months" else _percent(value) for value in found)

    if (
        lacking := (loans.codes("asset_class", -1) < 0)
        & book.where(lambda own: "asset_class" not in own.given)
    ).any():
        assumed.append(f"the asset class {book.settings.asset_class} for {_some(lacking)}")
    if contracts.named.any():
        products = np.array(book.segment.labels, object)[np.unique(book.segment.codes[contracts.named])]
        assumed.append(f"the kind of repayment that the name tells, for {listed(products, 6)}")
    if (lacking := ~contracts.terms.matures).any():
        assumed.append(f"a level balance for {values('life_months', lacking)} months for {_some(lacking)}")
    if (lacking := ~loans.given("interest_rate")).any():
        assumed.append(f"a discount rate of {values('interest_rate', lacking)} for {_some(lacking)}")
    undrawn = ~classified.default & (contracts.limit > classified.exposure)
    if (drawing := undrawn & contracts.revolving).any():
        assumed.append(
            f"that {values('ccf', drawing)} of the undrawn limit is drawn by default, for {_some(drawing)}"
        )
    if (termed := undrawn & ~contracts.revolving).any():
        assumed.append(f"that a loan with a term draws no more of its limit, for {_some(termed)}")
    if assumed:
        yield f"Also assumed: {'; '.join(assumed)}."
    if not book.settings.scenarios:
        seen = book.pooled and book.pooled.model.series
        economy = "that the economy returns from its latest state to its mean" if seen else "a normal economy"
        yield f"ECL is not forward-looking: the settings give no scenarios, so it assumes {economy}."


def _some(which: Bools) -> str:
    return "all loans" if which.all() else counted(which.sum(), "loan")


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"
