"""Checks the economic paths of a report's scenarios against its models."""

from xlcredit._text import counted, listed, quoted
from xlcredit.capital.economy import path_of
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders.record import Remarks
from xlcredit.migration.economy import known_part, path_warnings
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.classification import in_default


def check_paths(book: LoanBook) -> Remarks:
    """Refuse a path that no model can follow, and warn of one that goes where a model has not been."""
    paths = {f"The scenario {quoted(s.name)}": path_of(s) for s in book.settings.scenarios if path_of(s)}
    own = book.pooled.model.series if book.pooled else ()
    models = [series for series in (own, book.cycle.series if book.cycle else ()) if series]
    warnings = []
    for scenario, path in paths.items():
        if not models:
            raise MissingError(
                f"{scenario} gives a path for {listed(path)}, but no model here turns the economy into PDs. Give a "
                "model that was fitted with economic series, or a cycle_model, or give the scenario a severity."
            )
        every = [one for series in models for one in series]
        if strange := path.keys() - known_part(every, path).keys():
            names = listed(dict.fromkeys(one.name for one in every))
            raise InputError(
                f"{scenario} gives {listed(map(quoted, sorted(strange)))}, but the models know only {names}."
            )
        warnings += [
            said for series in models for said in path_warnings(series, known_part(series, path), scenario)
        ]
    others = ~in_default(book) & ~book.loans.given("pool") if own else ~in_default(book)
    if book.cycle:
        used = bool(paths) and others.any()
        warnings += (
            book.cycle.cautions if used else ["The cycle model is not used: no scenario's path needs it."]
        )
    elif paths and others.any():
        warnings.append(
            f"The economic paths do not move the PDs of {counted(others.sum(), 'loan')}, which the model does not "
            "cover. A cycle_model would."
        )
    return Remarks(list(dict.fromkeys(warnings)))
