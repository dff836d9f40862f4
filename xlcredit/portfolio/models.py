"""Chooses and fits the migration model that gives each loan its PDs: the book's, or one for its segment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlcredit._arrays import Bools, Floats, Ints
from xlcredit._text import key
from xlcredit.capital.curves import Curves
from xlcredit.capital.pooled_curves import PooledModel
from xlcredit.capital.provisions import late_grades
from xlcredit.migration import MoveCounts, SemiMarkov, fit_semi_markov
from xlcredit.migration.exits import EXITS, resolved
from xlcredit.migration.segments import credibility, joined, kept, shrunk
from xlcredit.portfolio.book import WHOLE_BOOK, LoanBook, Migration
from xlcredit.portfolio.classification import Classified
from xlcredit.portfolio.placement import positions_among

_MOSTLY_OPEN_ENDED = 0.9


@dataclass(frozen=True)
class PdModel:
    """A migration model, and the loans that take their PDs from it."""

    name: str
    curves: Curves
    loans: Ints
    state: Ints
    """The state of each of those loans."""
    counts: MoveCounts | None = None
    """The segment's own moves, if the model was fitted."""
    credibility: Floats | None = None
    """The weight of those moves from each grade, if they were blended with the whole book's."""
    unattributed: bool = False
    """Whether loans closed in the history, but it cannot be told that they were these revolving ones."""
    pooled: PooledModel | None = None
    """A model that sees the borrower. With it, the loans' pools give their PDs, and `curves` serves the forecast."""

    @property
    def grade(self) -> Ints:
        return self.state // (self.curves.model.ages + 1)


def has_own_pd(book: LoanBook) -> Bools:
    """Return the loans whose row or settings give them a PD or a loss rate, so that they need no model."""
    return book.loans.given("pd") | book.where(
        lambda settings: settings.pd is not None or settings.provision_matrix
    )


def migrations_in_use(book: LoanBook) -> Iterator[tuple[str, Migration, Bools]]:
    """Yield each migration that gives PDs, with its segment's name and its loans."""
    waiting = ~book.loans.given("pd")
    for name, matrix in book.segment_matrices.items():
        mine = np.array([own == name for own in book.segment_names])[book.segment.codes] & waiting
        waiting = waiting & ~mine
        if mine.any():
            yield name, matrix, mine
    migration, waiting = book.matrix or book.history, waiting & ~has_own_pd(book)
    if migration and book.loans.pd is None and waiting.any():
        yield WHOLE_BOOK, migration, waiting


def whole_book_curves(migration: Migration, book: LoanBook) -> Curves:
    """Return the curves of a given model, or of one fit to a whole history that leaves departures out."""
    return _curves(migration.moves, migration, book)


def pd_models(book: LoanBook, classified: Classified) -> list[PdModel]:
    """Return the models in use. Each is fitted here, once."""
    models: list[PdModel] = []
    for name, migration, which in migrations_in_use(book):
        if migration.segments:
            models += _fitted(book, classified, migration, which)
        else:
            curves, loans = whole_book_curves(migration, book), np.flatnonzero(which)
            counts = migration.moves if isinstance(migration.moves, MoveCounts) else None
            state, pooled = _states(book, classified, curves, loans), None if name else book.pooled
            models.append(PdModel(name or "All loans", curves, loans, state, counts, pooled=pooled))
    return models


def _fitted(book: LoanBook, classified: Classified, migration: Migration, which: Bools) -> Iterator[PdModel]:
    """Fit each segment. Loans that run until they are closed get a second model, in which every exit is a closure."""
    grades, pooled = migration.moves.grades, WHOLE_BOOK in migration.segments
    late = late_grades(grades, np.isin(grades, migration.default_grades), book.regime)
    by_key = {key(name): counts for name, counts in migration.segments.items()}
    everyone = joined(list(by_key.values()))
    whole, nothing = resolved(everyone, late, closing=(False, False)), kept(everyone, everyone.count < 0)
    for code, name in enumerate(["All loans"] if pooled else book.segment.labels):
        mine = which if pooled else which & (book.segment.codes == code)
        own = everyone if pooled else by_key.get(key(name), nothing)
        open_ended, repaid = mine & classified.contracts.open_ended, own.pooled()[:, -len(EXITS)].any()
        apart = repaid and open_ended.sum() >= _MOSTLY_OPEN_ENDED * mine.sum()
        for members, closing in ((open_ended & apart, True), (mine & ~(open_ended & apart), False)):
            if (loans := np.flatnonzero(members)).size:
                counts = resolved(own, late, closing=(closing, True))
                curves = _curves(counts if pooled else shrunk(counts, whole), migration, book)
                yield PdModel(
                    name if closing or not apart else f"{name}, with a term",
                    curves,
                    loans,
                    _states(book, classified, curves, loans),
                    counts,
                    None if pooled else credibility(counts, whole),
                    bool(repaid and not apart and open_ended.any()),
                )


def _curves(moves: MoveCounts | SemiMarkov, migration: Migration, book: LoanBook) -> Curves:
    if isinstance(moves, SemiMarkov):
        return Curves(moves, migration.period_months, migration.default_grades, book.regime)
    fit = fit_semi_markov(moves)
    return Curves(fit.model, migration.period_months, migration.default_grades, book.regime, fit.markov)


def _states(book: LoanBook, classified: Classified, curves: Curves, loans: Ints) -> Ints:
    assert book.loans.state
    grade = positions_among(book.loans.state.labels, curves.model.grades, book.regime).clip(0)
    age = book.loans.numbers("age")[loans]
    return curves.state_of(grade[book.loans.state.codes[loans]], age, classified.default[loans])
