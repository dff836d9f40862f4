"""The scorecard workbook: the form, the points, the table that an analyst edits, and the evidence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlcredit._arrays import Floats, share
from xlcredit.loaders.scoring_models import FORMAT_VERSION, MODEL_KIND, MODEL_SHEET
from xlcredit.modelling import form_pages
from xlcredit.modelling.blocks import STATISTIC, loan_counts
from xlcredit.modelling.common_pages import FitCommand, audit_page, data_page, finish_summary, open_summary
from xlcredit.modelling.scorecard_study import ScorecardStudy
from xlcredit.modelling.validation_pages import chart_pages, validation_pages
from xlcredit.scoring.points.binning import Binning
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.scoring.points.characteristic import Characteristic
from xlcredit.scoring.points.rules import BLANK, FROM, KINDS, OTHER, SPECIAL, described
from xlcredit.scoring.points.table import AUTOMATIC, HEADER, SETTINGS, rows_of_card
from xlcredit.scoring.points.woe import strength
from xlcredit.scoring.tally import quantile_ends
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Book,
    Chart,
    Fact,
    Formula,
    Page,
    Series,
    Style,
    Styled,
    decimals,
    one_of,
    percent,
)
from xlcredit.sheets.styles import NOTE

_SPARE_ROWS = 100
_STATUS_HEIGHT = 28
_CUTOFFS = 20
_ROWS_ON_A_PAGE = 60
_LONGEST_CHART_LABEL = 30
_NAMED_SETTINGS = ("Base_Score", "Base_Odds", "Points_To_Double", "Cut_Off")
_EDITING = (
    "To change the bins, edit the yellow cells and save. Then run the command below in this workbook's folder. If "
    "the data is elsewhere, put its folder before its name. Your bins are then used exactly.",
    'A rule "from" takes the numbers from its value up to, but without, the next. Change its value, or insert or '
    "delete a row. Rows of a variable with the same bin number share a bin, and a blank number makes a new bin.",
    f'To drop a variable, delete its rows. To add one, add a row with its name and the rule "{AUTOMATIC}". '
    'A rule with no points cannot be scored: to accept blanks or unlisted levels, give "blank" or "other" a bin.',
)


def scorecard_book(study: ScorecardStudy, command: FitCommand) -> Book:
    card = study.fit.model
    book = Book(f"Scorecard from {command.source.name}", MODEL_KIND, FORMAT_VERSION)
    summary = open_summary(book, study, "A points scorecard")
    form, batch = form_pages.form_and_batch(book)
    _points_page(book, study)
    _cutoff_page(book, study)
    table, first_rows = _model_page(book, card, command)
    form_pages.fill_form(form, card, table, first_rows)
    form_pages.fill_batch(batch, card, table, len(study.loans.training.table.columns))
    _variables_page(book, study)
    deciles = validation_pages(book, study)
    data_page(book, study)
    refined = study.options.get("refine", True)
    method = "Optimal bins, and a logit on their weights of evidence" + ", refined bin by bin" * refined
    audit_page(book, study, command, {"Method": method})
    _summary(summary, study)
    finish_summary(summary, study, chart_pages(book, study, deciles))
    return book


def _summary(page: Page, study: ScorecardStudy) -> None:
    fit, card = study.fit, study.fit.model
    status = page.text(Formula("=Card_Status", ""))
    page.mark(status, f'={status.here}<>""', "bad")
    page.heights[status.top] = _STATUS_HEIGHT
    page.heading("The scorecard, fitted on all usable loans")
    level = (
        "Calibrated to the long-run rate."
        if card.long_run_rate
        else "The PDs take their level from these loans."
    )
    odds = f"The odds of good to bad are {card.scale.base_odds:g} to 1. They double every {card.scale.pdo:g} points."
    accepted = study.counts[study.totals >= (card.cutoff or 0)].sum() / study.counts.sum()
    chosen = (
        "Yours."
        if {"cutoff", "bins"} & set(study.options)
        else "It best separates good from bad: choose your own."
    )
    page.facts(
        [
            *loan_counts(fit.observations, fit.defaults),
            Fact("Default rate", fit.defaults / fit.observations, PERCENT),
            Fact("Mean PD", fit.mean_pd, PERCENT, note=f"Over {card.horizon_months:g} months. {level}"),
            Fact(
                "Variables",
                len(card.predictors),
                COUNT,
                note=f"Of {len(fit.binnings)} tried. See Points and Variables.",
            ),
            Fact("Base score", card.scale.base_score, GENERAL, note=odds),
            Fact("Cut-off", card.cutoff, GENERAL, note=f"It accepts {accepted:.0%} of these loans. {chosen}"),
        ]
    )


def _points_page(book: Book, study: ScorecardStudy) -> None:
    subtitle = (
        f"Add one figure from each table. More points are safer. Edit the bins on the sheet {MODEL_SHEET}."
    )
    page = book.page(
        "Points", "The scorecard, as it was fitted", subtitle, widths=(44, 9, 10, 9, 10, 10, 10, 7)
    )
    page_top = 0
    for variable in study.fit.model.predictors:
        binning = study.fit.binnings[variable.name]
        rows = _bin_rows(variable, binning)
        height = 6 + min(len(rows), 20) * 3 // 4
        if page.row + len(rows) + height + 6 - page_top > _ROWS_ON_A_PAGE and page.row > 2:
            page.new_page()
            page_top = page.row
        page.heading(variable.name)
        value = binning.information_value
        page.text(f"Information value {value:.3f}, which is {strength(value)}. {_unscored(variable)}", "note")
        body = page.table(
            ("Bin", "Points", "Loans", "Share", "Bad loans", "Bad rate", "Weight of evidence", "Bin number"),
            rows,
            (TEXT, GENERAL.result, COUNT, percent(1), COUNT, percent(1), decimals(3), COUNT),
        )
        numbered = max(len(row[0]) for row in rows) > _LONGEST_CHART_LABEL
        bins, by = (body.column(7), ", by bin number") if numbered else (body.column(0), "")
        page.chart(
            Chart("bar", f"Points{by}", [Series("Points", bins, body.column(1))], y_format="0"),
            Chart("bar", f"Bad rate{by}", [Series("Bad rate", bins, body.column(5), 3)], y_format="0%"),
            rows=height,
        )


def _bin_rows(variable: Characteristic, binning: Binning) -> list[list[Any]]:
    words = described(variable.rules, variable.unit == "rate")
    rows = []
    for place, figures in enumerate(zip(*binning.figures.values(), strict=True)):
        rules = [number for number, rule in enumerate(variable.rules) if rule.bin == place + 1]
        rows.append(
            ["; ".join(words[rule] for rule in rules), variable.points[rules[0]], *figures[:5], place + 1]
        )
    return rows


def _unscored(variable: Characteristic) -> str:
    names = {
        SPECIAL: "a special code that is not listed",
        OTHER: "a level that is not listed",
        BLANK: "a blank",
    }
    missing = dict.fromkeys(names[rule.kind] for rule in variable.rules if rule.bin is None)
    return f"Not scored: {', or '.join(missing)}." if missing else ""


def _cutoff_page(book: Book, study: ScorecardStudy) -> None:
    card, totals = study.fit.model, study.totals
    subtitle = "These are the loans that the scorecard was fitted on. The sheet Validation tests other loans."
    page = book.page("Cut-offs", "Cut-offs and grades", subtitle, widths=(16, *[13] * 6), one_page=True)
    page.heading("If every total of at least the cut-off is accepted")
    page.text(f"The cut-off in force is marked. Change it on the sheet {MODEL_SHEET}.", "note")
    expected = study.counts * card.scale.pd(totals)
    steps = totals[len(totals) - 1 - quantile_ends(study.counts[::-1], _CUTOFFS)]
    cutoffs = np.unique([*steps, *([] if card.cutoff is None else [card.cutoff])])[::-1]
    loans, bad, predicted = (_from(cutoffs, totals, own) for own in (study.counts, study.bad, expected))
    columns = (
        card.scale.pd(cutoffs),
        loans,
        loans / study.counts.sum(),
        share(bad, loans, np.nan),
        share(predicted, loans, np.nan),
        1 - bad / study.bad.sum(),
    )
    headers = (
        "Cut-off",
        "PD at the cut-off",
        "Accepted",
        "Approval rate",
        "Bad rate",
        "Mean PD",
        "Defaults avoided",
    )
    body = page.table(headers, zip(cutoffs, *columns, strict=True), (GENERAL, PERCENT, COUNT, PERCENT))
    page.mark(body, f"=$A{body.top + 1}=Cut_Off", "good")
    curve = Series("Bad rate", body.column(3), body.column(4))
    page.chart(
        Chart("curve", "Bad rate among the accepted", [curve], "Approval rate", "", "0%", "0.0%", (0, 1)),
        rows=14,
    )

    page.heading("The rating scale")
    names, lowest = zip(*card.grades[::-1], strict=True)
    loans, bad, predicted = (
        np.diff(_from(np.array(lowest), totals, own), prepend=0)
        for own in (study.counts, study.bad, expected)
    )
    page.table(
        ("Grade", "Lowest total", "Loans", "Share", "Bad loans", "Bad rate", "Mean PD"),
        zip(
            names,
            (edge if np.isfinite(edge) else "any" for edge in lowest),
            *(loans, loans / loans.sum(), bad, share(bad, loans, np.nan), share(predicted, loans, np.nan)),
            strict=True,
        ),
        (TEXT, GENERAL, COUNT, PERCENT, COUNT, PERCENT),
    )


def _from(lowest: Floats, totals: Floats, figures: Floats) -> Floats:
    """Return the sum of `figures` over the totals that reach each of `lowest`."""
    return np.append(np.cumsum(figures[::-1])[::-1], 0)[np.searchsorted(totals, lowest)]


def _model_page(book: Book, card: PointsScorecard, command: FitCommand) -> tuple[Area, list[int]]:
    """Return the table's body with spare rows below it, and the row in it at which each variable starts."""
    page = book.page(MODEL_SHEET, "The scorecard's rules", landscape=True, widths=(22, 23, 16, 7, 8, 30))
    for advice in _EDITING:
        page.text(advice, "note")
    page.text(command.refit)
    status = page.text("")
    rows: list[list[Any]] = rows_of_card(card)
    rows[len(SETTINGS) - 1][2] = Styled(card.long_run_rate, PERCENT.input)
    rates = {variable.name for variable in card.predictors if variable.unit == "rate"}
    for row in rows:
        if row[0] in rates and row[1] == FROM:
            row[2] = Styled(row[2], Style("0.00##%", align="right").input)
    edited = (TEXT.input, TEXT.input, GENERAL.input, GENERAL.input, GENERAL.input)
    grey = Style(role="note", align="right")
    fitted = (
        NOTE,
        replace(grey, format="#,##0"),
        replace(grey, format="#,##0"),
        replace(grey, format="0.000"),
        grey,
    )
    body = page.table(HEADER, rows, (*edited, *fitted))
    page.frozen, page.heights[status.top] = (body.top, 0), _STATUS_HEIGHT
    book.define("Scorecard", body.with_header)
    for place, name in enumerate(_NAMED_SETTINGS):
        book.define(name, body.cell(place, 2))
    table = replace(body, height=body.height + _SPARE_ROWS)
    names = {0: form_pages.VARIABLES, 1: form_pages.RULES, 2: form_pages.VALUES, 4: form_pages.POINTS}
    for column, name in names.items():
        book.define(name, table.column(column))
    first = len(SETTINGS) + len(card.grades)
    rules = table.row(first, table.height - first)
    page.validations.append((rules.column(1), one_of((*KINDS, AUTOMATIC))))
    _status(page, status, rules, rows_of_card(card)[first:])
    sizes = [len(variable.rules) for variable in card.predictors]
    return table, (first + np.cumsum([0, *sizes[:-1]])).tolist()


def _status(page: Page, cell: Area, rules: Area, rows: Sequence[Sequence[Any]]) -> None:
    """Warn while the rules differ from those that were fitted. A sum of their figures by row stands for them."""
    numbers = rules.column(2, 3)
    total = sum(
        (rules.top + place + 1) * (column + 1) * value
        for place, row in enumerate(rows)
        for column, value in enumerate(row[2:5], 2)
        if isinstance(value, int | float)
    )
    parts = "+".join(
        f"{c + 3}*SUMPRODUCT({numbers.column(c).here},ROW({numbers.column(c).here}))" for c in range(3)
    )
    text = (
        "The rules have been edited. The form follows them, but the other sheets still describe the fitted "
        "scorecard. Fit it again with these bins."
    )
    test = f"ABS({parts}-({total!r}))>{max(1e-6, 1e-13 * abs(total))!r}".upper()
    page.put(cell.top, 0, Formula(f'=IF({test},"{text}","")', ""), Style(role="prose", wrap=True), span=0)
    page.mark(cell, f'={cell.here}<>""', "bad")
    page.book.define("Card_Status", cell)


def _variables_page(book: Book, study: ScorecardStudy) -> None:
    fit = study.fit
    subtitle = "The strongest come first. Coefficients multiply the weights of evidence."
    page = book.page(
        "Variables", "How the variables were chosen", subtitle, widths=(26, 7, 12, 12, 11, 9, 44)
    )
    spans = {variable.name: variable.most - np.nanmin(variable.points) for variable in fit.model.predictors}
    rows = [
        [
            name,
            len(binning.woe),
            binning.information_value,
            strength(binning.information_value),
            fit.coefficients.get(name),
            spans.get(name),
            f"Left out: {fit.left_out[name]}." if name in fit.left_out else "On the scorecard.",
        ]
        for name, binning in fit.binnings.items()
    ]
    page.gap()
    headers = ("Variable", "Bins", "Information value", "Strength", "Coefficient", "Range of points", "Use")
    page.table(headers, rows, (TEXT, COUNT, STATISTIC, TEXT, STATISTIC, GENERAL, NOTE))
