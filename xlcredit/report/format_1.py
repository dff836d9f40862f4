"""The Loans sheet as release 1.0.0 computed it. It serves only to verify that release's reports.

A seal of format 1 holds each loan's inputs but not its results, so they can be checked only by the method of that
time. Nothing here may follow a later correction. Later formats seal the results, and need no such file.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit.capital import (
    ASSET_CLASSES,
    COLLATERAL,
    adequacy,
    basel,
    classify,
    ifrs9_stage,
    irb_capital,
    provision,
)
from xlcredit.capital.economy import NO_VIEW, Economy
from xlcredit.capital.loss_rates import LossRates, level_loss_rates, loss_rates
from xlcredit.capital.repayment import ANNUITY, Terms
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import with_contagion
from xlcredit.portfolio.grades import class_by_grade, defaulted_by_grade, own_default
from xlcredit.portfolio.models import whole_book_curves

_Columns = dict[str, Any]
FIELDS = [
    "loan_id",
    "borrower_id",
    "segment",
    "grade",
    "loan_class",
    "days_past_due",
    "balance",
    "limit",
    "collateral_value",
    "collateral",
    "asset_class",
    "sales",
    "remaining_months",
    "interest_rate",
    "lgd",
    "pd",
    "origination_pd",
    "defaulted",
]
"""The fields of a loan that release 1.0.0 read."""
_SAFEST_SALES = 50


def loans_sheet(book: LoanBook, *, pooled: bool) -> _Columns:
    """Return the sheet's columns by header, other than the loans' inputs."""
    columns = _without_pd(book)
    if book.loans.pd is not None or book.loans.state is not None:
        columns |= _with_pd(book, columns)
    return _pools(book, columns) if pooled else columns


def _without_pd(book: LoanBook) -> _Columns:
    loans, settings, regime = book.loans, book.settings, book.regime
    exposure, flagged, default = np.maximum(loans.balance, 0), defaulted_by_grade(book), own_default(book)
    by_days = classify(loans.numbers("days_past_due", 0), regime)
    least = np.maximum(class_by_grade(book), flagged * classify(DEFAULT_AFTER_DAYS + 1, regime))
    least, _ = with_contagion(book, least, by_days)
    loan_class, stated = np.maximum(least, by_days), loans.numbers("collateral_value", 0)
    asset = loans.codes("asset_class", ASSET_CLASSES.index(settings.asset_class))
    limit = loans.numbers("limit", 0)
    revolving = np.isin(asset, (basel.QRRE, basel.QRRE_TRANSACTOR)) | (
        (limit > 0) & ~loans.given("remaining_months")
    )
    ead = exposure + settings.ccf * np.maximum(limit - exposure, 0) * (revolving & ~default)
    weight = np.array(adequacy.class_weights(regime), float)[asset]
    weight = np.where(np.isnan(weight), adequacy.ltv_weights(exposure, stated), weight)
    return {
        "Segment no.": book.segment.codes + 1,
        "Exposure": exposure,
        "Class no. by grade or contagion": least + 1,
        "In default by grade or PD": flagged * 1,
        "Class no.": loan_class + 1,
        "Class": np.array(regime.names, object)[loan_class],
        "Provision": provision(exposure, loan_class, regime, stated * settings.realisable_share),
        "In default": default * 1,
        "Asset class no.": asset + 1,
        "Revolving": revolving * 1,
        "EAD": ead,
        "Standardised RWA": ead * np.where(default, 1, weight),
    }


def _with_pd(book: LoanBook, known: _Columns) -> _Columns:
    loans, settings = book.loans, book.settings
    default, asset, ead = known["In default"] == 1, known["Asset class no."] - 1, known["EAD"]
    term, lgd = loans.numbers("remaining_months", 0), loans.numbers("lgd", settings.lgd)
    scheduled = (term > 0) & (known["Revolving"] == 0)
    months = np.where(scheduled, np.ceil(term), settings.life_months).astype(int)
    terms = Terms(
        months, loans.numbers("interest_rate", settings.interest_rate), scheduled * ANNUITY, scheduled
    )
    pd, rates = _loss_rates(book, default, asset, terms)
    kind = loans.codes("collateral", COLLATERAL.index(settings.collateral))
    years = np.where(term > 0, np.clip(term / 12, 1, 5), basel.USUAL_MATURITY)
    irb = irb_capital(
        pd,
        lgd,
        ead,
        asset,
        maturity=years,
        rules=settings.rules,
        sales=loans.numbers("sales"),
        collateral=kind,
    )
    stage = ifrs9_stage(
        loans.numbers("days_past_due", 0),
        pd,
        loans.numbers("origination_pd"),
        days=settings.stage2_days,
        multiple=settings.stage2_multiple,
        rise=settings.stage2_rise,
    )
    stage = np.where(
        default, 3, np.where(known["Class no. by grade or contagion"] > 1, 2, np.minimum(stage, 2))
    )
    return {
        "PD of grade and age": pd,
        "LGD": lgd,
        "PD for capital": irb.pd,
        "Correlation": irb.correlation,
        "Security kind no.": kind + 1,
        "K": irb.k,
        "IRB capital": irb.capital,
        "Stage": stage,
        "Loss rate, 12 months": rates.weighted(np.where(default, 3, 1)),
        "Loss rate, lifetime": rates.weighted(np.where(default, 3, 2)),
        "ECL": ead * lgd * rates.weighted(stage),
    }


def _loss_rates(book: LoanBook, default: Bools, asset: Ints, terms: Terms) -> tuple[Floats, LossRates]:
    loans, migration = book.loans, book.matrix or book.history
    economy = Economy(book.settings.scenarios or NO_VIEW, book.settings.scenario_years)
    if loans.pd is not None or migration is None:
        pd = np.where(default, 1.0, loans.numbers("pd", 0))
        return pd, level_loss_rates(pd, basel.asset_correlation(pd, asset, _SAFEST_SALES), terms, economy)
    curves = whole_book_curves(migration, book)
    state = curves.state_of(loans.codes("state", 0), loans.numbers("age"), default)
    pd = curves.one_year_pd.ravel()[state]
    correlation = basel.asset_correlation(pd, asset, _SAFEST_SALES)
    parts = (
        (some, loss_rates(replace(paths, slips=None), curve, terms.take(some), economy))
        for some, paths, curve in curves.paths(state, correlation, int(terms.months.max()))
    )
    return pd, LossRates.joined(parts, len(pd), economy.weights)


def _pools(book: LoanBook, loans: _Columns) -> _Columns:
    keys = [header for header in ("Segment no.", "Asset class no.", "Class no.", "Stage") if header in loans]
    codes: Ints = np.ravel_multi_index(
        [loans[key] for key in keys], [int(loans[key].max()) + 1 for key in keys]
    )
    _, first, pool = np.unique(codes, return_index=True, return_inverse=True)

    def total(values: Floats | None) -> Floats:
        return sums_by(pool, values, len(first))

    amounts = [header for header in ("Standardised RWA", "IRB capital", "ECL") if header in loans]
    security = book.loans.numbers("collateral_value", 0) * book.settings.realisable_share
    return {
        **{header: loans[header][first] for header in (*keys, "Class")},
        **{header: total(loans[header]) for header in ("Exposure", "Provision", "EAD", *amounts)},
        **{f"{header} over EAD": share(total(loans[header]), total(loans["EAD"])) for header in amounts},
        "Segment": np.array(book.segment.labels, object)[loans["Segment no."][first] - 1],
        "Asset class": np.array(ASSET_CLASSES, object)[loans["Asset class no."][first] - 1],
        "Accounts": total(None),
        "Balance": total(book.loans.balance),
        "Of which below zero": total(np.minimum(book.loans.balance, 0)),
        "Covered by security": total(np.minimum(security, loans["Exposure"])),
        "Undrawn, converted": total(loans["EAD"] - loans["Exposure"]),
    }
