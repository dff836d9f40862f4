"""Each loan's contract: how it is repaid, how long it runs, and what may still be drawn."""

import re
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints, share, sums_by
from xlcredit.capital import basel
from xlcredit.capital.repayment import ANNUITY, BULLET, EQUAL_PRINCIPAL, REPAYMENTS, REVOLVING, Terms
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.loans import DAYS_PER_MONTH
from xlcredit.portfolio.settings import Settings

_CARD = re.compile(r"\b(credit ?)?cards?\b|بطاق")
_REVOLVING = re.compile(r"over ?draft|\bo/?ds?\b|revolv|lines? of credit|credit lines?|المكشوف")
_BULLET = re.compile(r"bullet|balloon|interest only|lump ?sum|single (re)?payment")
_EQUAL_PRINCIPAL = re.compile(r"(equal|fixed|constant) principal|straight line")
_CONVERTED = re.compile(r"instal|conver|\bterm|non ?revolv")


@dataclass(frozen=True)
class Contracts:
    asset_class: Ints
    terms: Terms
    limit: Floats
    """The loan's own limit, or 0. Of a shared limit, it is the loan's exposure and its part of what is undrawn."""
    matured: Bools
    named: Bools
    """The loans whose kind of repayment was told from their product's name."""

    @property
    def revolving(self) -> Bools:
        revolving: Bools = self.terms.repayment == REVOLVING
        return revolving

    @property
    def open_ended(self) -> Bools:
        """Revolving loans that run until they are closed."""
        return self.revolving & ~self.terms.matures


def asset_classes(book: LoanBook) -> Ints:
    assumed = book.by_loan(lambda settings: basel.ASSET_CLASSES.index(settings.asset_class), np.int8)
    return book.loans.codes("asset_class", assumed)


def contracts_of(book: LoanBook, default: Bools) -> Contracts:
    """Return each loan's contract. A loan in `default` can draw no more."""
    loans, asset_class = book.loans, asset_classes(book)
    term, limit = loans.numbers("remaining_months"), _limits(book)
    qrre = (asset_class == basel.QRRE) | (asset_class == basel.QRRE_TRANSACTOR)
    repayment, named = _repayment(book, qrre | ((limit > 0) & np.isnan(term)))
    revolving = repayment == REVOLVING
    # A card's expiry does not end the debt, but an overdraft's does.
    card = (
        qrre
        | np.array([bool(_CARD.search(_plain(name))) for name in book.segment.labels])[book.segment.codes]
    )
    matured = (term <= 0) & ~revolving
    matures = matured | ((term > 0) & ~(revolving & card))
    # A matured loan is owed now. It stays on the book until it is paid or reaches default.
    to_default = (DEFAULT_AFTER_DAYS + 1 - loans.numbers("days_past_due", 0)) / DAYS_PER_MONTH
    months = np.where(
        matured, np.maximum(to_default, 1), np.where(matures, term, book.assumed("life_months"))
    )
    rate = loans.numbers("interest_rate", book.assumed("interest_rate"))
    terms = Terms(np.ceil(months).astype(np.int16), rate, np.where(matured, BULLET, repayment), matures)
    return Contracts(asset_class, terms, _shared(book, limit, revolving & ~default), matured, named)


def repayment_of_product(name: str) -> int:
    """Return the kind of repayment that a product's name tells, or -1."""
    text = _plain(name)
    if (_CARD.search(text) or _REVOLVING.search(text)) and not _CONVERTED.search(text):
        return REVOLVING
    return BULLET if _BULLET.search(text) else EQUAL_PRINCIPAL if _EQUAL_PRINCIPAL.search(text) else -1


def _plain(name: str) -> str:
    return re.sub(r"[-_]", " ", name.casefold())


def _repayment(book: LoanBook, seems_revolving: Bools) -> tuple[Ints, Bools]:
    """Take the loan's own row, else its segment's setting, else its product's name, else what it seems to be."""

    def code(settings: Settings, otherwise: int) -> int:
        return REPAYMENTS.index(settings.repayment) if settings.repayment else otherwise

    own = [
        code(settings, -1) if "repayment" in book.settings.segments.get(name, ()) else -1
        for name, settings in zip(book.segment_names, book.segment_settings, strict=True)
    ]
    by_name = np.array(list(map(repayment_of_product, book.segment.labels)), np.int8)[book.segment.codes]
    stated = book.loans.codes("repayment", np.array(own, np.int8)[book.segment.codes])
    usual = np.where(seems_revolving, REVOLVING, code(book.settings, ANNUITY)).astype(np.int8)
    return np.where(stated >= 0, stated, np.where(by_name >= 0, by_name, usual)), (stated < 0) & (
        by_name >= 0
    )


def shared_limits(book: LoanBook) -> Ints | None:
    """Return a number for each shared limit, or -1. One id under two borrowers may be a placeholder, so it is two."""
    group, borrower = book.loans.groups("limit_id"), book.borrower
    if group is None or borrower is None:
        return group
    pairs = group.astype(np.int64) * (int(borrower.max()) + 2) + borrower + 1
    return np.where(group >= 0, np.unique(pairs, return_inverse=True)[1], -1)


def _limits(book: LoanBook) -> Floats:
    """Return each loan's limit. The accounts of a shared limit all take the largest that any of them states."""
    limit, group = book.loans.numbers("limit", 0), shared_limits(book)
    if group is None:
        return limit
    largest = np.zeros(group.max() + 2)
    np.maximum.at(largest, group, limit)
    return np.where(group >= 0, largest[group], limit)


def _shared(book: LoanBook, limit: Floats, drawing: Bools) -> Floats:
    """Divide the undrawn part of each shared limit equally among the accounts that can still draw on it."""
    if (group := shared_limits(book)) is None:
        return limit
    exposure, size = np.maximum(book.loans.balance, 0), int(group.max()) + 2
    drawn, accounts = (sums_by(group + 1, values, size)[group + 1] for values in (exposure, drawing))
    return np.where(group >= 0, exposure + drawing * share(np.maximum(limit - drawn, 0), accounts), limit)
