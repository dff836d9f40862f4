"""The parts that the workbooks of a logit and a scorecard share: the summary, the data and the audit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xlcredit._files import sha256
from xlcredit._text import counted, listed
from xlcredit.modelling.blocks import P_VALUE, STATISTIC, sign_off, versions
from xlcredit.modelling.study import Study
from xlcredit.scoring.columns import Categories, Values, blanks_in
from xlcredit.sheets import COUNT, TEXT, Book, Chart, Fact, Page
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import NOTE

WHERE_TO_RUN = (
    "Run it in a folder that holds the files that it names, or put each file's folder before its name."
)
_ROWS_LISTED = 200


@dataclass(frozen=True)
class FitCommand:
    """The run of `xlcredit fit` that made a workbook."""

    source: Path
    output: Path
    flags: str
    """Those that shaped the model."""
    refit_flags: str
    """Those that a scorecard's own table does not record."""

    @property
    def again(self) -> str:
        return f'xlcredit fit "{self.source.name}" {self.flags} -o model.xlsx'

    @property
    def refit(self) -> str:
        files = f'--bins "{self.output.name}" -o "{self.output.stem}-refitted.xlsx"'
        return f'xlcredit fit "{self.source.name}" {self.refit_flags} {files}'


def open_summary(book: Book, study: Study, title: str) -> Page:
    """Add the summary, as far as its warnings."""
    page = book.page("Summary", title, widths=(30, 14, 60), one_page=True)
    page.text(f"Fitted to {study.loans.training.table.source}. {study.loans.statement}", "note")
    for warning in study.warnings:
        page.text(warning, "warning")
    return page


def finish_summary(page: Page, study: Study, charts: list[Chart]) -> None:
    """Add the tests, the charts and the place to sign."""
    tests = study.tests
    if holdout := tests.holdout:
        found = holdout.validation
        page.heading("Out of sample")
        page.text(
            f"The same method was refitted on {counted(holdout.refit.observations, 'loan')} and tested on "
            f"{found.observations:,} others, drawn at random with seed {tests.plan.seed}. These figures are "
            "the refit's: the model itself has seen every loan.",
            "note",
        )
        interval = f"95% interval {found.auc_low:.3f} to {found.auc_high:.3f} (DeLong). Chance is 0.5."
        page.facts(
            [
                Fact("AUC", found.auc, STATISTIC.result, "AUC", interval if found.auc_low >= 0 else ""),
                Fact("Gini", found.gini, STATISTIC),
                Fact("KS", found.ks, STATISTIC),
                Fact("Brier score", found.brier, STATISTIC),
                Fact("Hosmer-Lemeshow p-value", found.deciles.hosmer_lemeshow_p(), P_VALUE),
            ]
        )
    if aucs := tests.fold_aucs:
        note = f"The mean of {len(aucs)} folds, which run from {min(aucs):.3f} to {max(aucs):.3f}."
        page.facts([Fact("AUC, cross-validated", float(np.mean(aucs)), STATISTIC, note=note)])
    if tests.later:
        note = f"On the loans from {tests.later_from} on, by a refit to the earlier ones."
        page.facts([Fact("AUC, out of time", tests.later.validation.auc, STATISTIC, note=note)])
    page.chart(*charts, rows=20)
    sign_off(page)


def data_page(book: Book, study: Study) -> None:
    training = study.loans.training
    table = training.table
    page = book.page("Data", "Data used and left out", study.loans.statement, widths=(34, 12, 12, 44))
    page.heading("Rows")
    page.facts(
        [
            Fact("Rows read", len(table), COUNT),
            Fact("Less: no outcome", training.rows_without_outcome, COUNT),
            Fact("Less: a faulty cell", training.faulty_rows, COUNT),
            Fact("Less: a blank predictor", study.rows_dropped, COUNT),
            *[Fact("Less: other rows of a panel's loans", training.panel_rows, COUNT)]
            * bool(training.panel_rows),
            Fact("Rows used", int(training.used.sum()) - study.rows_dropped, COUNT.total),
        ]
    )
    page.heading("Columns")
    rows = [
        [name, *_kind(values), _use(study.left_out.get(name))] for name, values in training.predictors.items()
    ]
    rows += [[name, None, None, _use(why)] for name, why in training.left_out.items()]
    accounted = {study.loans.outcome, *training.predictors, *training.left_out}
    rows += [
        [name, None, None, _use("not chosen as a predictor")] for name in table.names if name not in accounted
    ]
    page.table(("Column", "Read as", "Blanks", "Use"), rows, (TEXT, TEXT, COUNT, NOTE))
    page.heading("What was done")
    passed: dict[str, list[int]] = {}
    for row in table.passed_over:
        passed.setdefault(row.kind, []).append(row.row)
    skipped = [f"Passed over ({kind}): row {listed(numbers)}." for kind, numbers in passed.items()]
    for note in dict.fromkeys((*study.remarks, *table.notes, *skipped)):
        page.text(note)
    if table.problems:
        page.heading("Faulty cells")
        for problem in sorted(table.problems, key=lambda problem: problem.row)[:_ROWS_LISTED]:
            page.text(str(problem))
        if len(table.problems) > _ROWS_LISTED:
            page.text(f"... and {len(table.problems) - _ROWS_LISTED:,} more.")


def _kind(values: Values) -> tuple[Content, Content]:
    kind = counted(len(values.labels), "level") if isinstance(values, Categories) else "number"
    return kind, int(blanks_in(values).sum())


def _use(why_left_out: str | None) -> Content:
    return f"Left out: {why_left_out}." if why_left_out else "In the model."


def audit_page(book: Book, study: Study, command: FitCommand, method: Mapping[str, str]) -> None:
    plan, loans = study.tests.plan, study.loans
    page = book.page("Audit", "How to make this model again", widths=(26, 70))
    page.gap()
    assumed = ", assumed. If the outcome covers another time, give --horizon." * (
        loans.horizon_months is None
    )
    entries = {
        "Data": command.source.name,
        "SHA-256 of the data": sha256(command.source),
        "Outcome": loans.outcome,
        "Bad value": loans.bad,
        "Horizon": f"{study.horizon_months:g} months{assumed}",
        **method,
        "Held back": f"{plan.holdout:.0%} of the good loans and of the bad",
        "Seed": str(plan.seed),
        **versions(book),
    }
    page.facts(Fact(label, value, TEXT) for label, value in entries.items())
    page.heading("Command")
    page.text(WHERE_TO_RUN, "note")
    page.text(command.again)
