"""What a report gives a Python program."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcredit._display import Summarised
from xlcredit._text import counted
from xlcredit.capital.staging import REASONS
from xlcredit.report.findings import Findings

if TYPE_CHECKING:
    from pandas import DataFrame

HEADLINES = {
    "exposure": "Exposure",
    "provision": "Provision",
    "ecl": "Expected credit loss",
    "allowance": "Allowance to book",
    "irb_capital": "IRB capital",
    "var": "Value at risk, with defaults",
    "es": "Expected shortfall, with defaults",
}


@dataclass(frozen=True, eq=False, repr=False)
class ReportResult(Summarised):
    """The figures of a month-end report, as `run_report` returns them.

    Attributes:
        report: The workbook that was written, or None.
        annex: The CSV file that was written beside a large book's report, or None.

    Example:
        >>> import pandas as pd
        >>> from xlcredit import run_report
        >>> result = run_report(pd.DataFrame({"balance": [1000, 500], "days_past_due": [0, 120]}))
        >>> result.loans["class"].tolist()
        ['Normal', 'Substandard']
    """

    _findings: Findings
    report: Path | None = None
    annex: Path | None = None
    _index: Any = field(default=None, kw_only=True)
    """The index of the DataFrame that held the loans."""

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The object that `xlcredit report --json` prints. Figures that need a PD are None without one."""
        files = {"report": self.report and str(self.report), "annex": self.annex and str(self.annex)}
        return {**self._findings.figures, "warnings": self._findings.warnings, **files}

    @cached_property
    def loans(self) -> "DataFrame":
        """A row for each loan, under the index of the DataFrame that was given. A figure that needs a PD is NaN."""
        import pandas as pd

        assessment, loans = self._findings.assessment, self._findings.assessment.book.loans
        classified, risk = assessment.classified, assessment.outlook and assessment.outlook.risk
        none = np.full(len(loans), np.nan)
        columns = {} if loans.loan_id is None else {"loan_id": loans.loan_id.to_numpy(zero_copy_only=False)}
        columns |= {
            "segment": np.array(assessment.book.segment.labels, object)[assessment.book.segment.codes],
            "class": np.array(assessment.book.regime.names, object)[classified.loan_class],
            "stage": risk.stage.astype(int) if risk else none,
            "stage_reason": np.array([text for _, text in REASONS.values()], object)[risk.reason]
            if risk
            else none,
            "pd": risk.pd if risk else none,
            "lgd": risk.lgd if risk else none,
            "exposure": classified.exposure,
            "ead": classified.ead,
            "provision": classified.provision,
            "ecl": risk.ecl if risk else none,
            "irb_capital": risk.irb.capital if risk else none,
            "standardised_rwa": classified.standardised_rwa,
        }
        return pd.DataFrame(columns, None if self._index is None else self._index[loans.row - 1])

    def summary(self) -> "DataFrame":
        """Return the headline amounts, in the book's currency."""
        import pandas as pd

        amounts = {title: self.figures[name] for name, title in HEADLINES.items()}
        return pd.Series(amounts, dtype=float).dropna().to_frame(self.figures["currency"] or "amount")

    def _headline(self) -> str:
        figures = self.figures
        loans, warnings = counted(figures["loans"], "loan"), counted(len(figures["warnings"]), "warning")
        return f"{loans}, exposure {figures['exposure']:,.0f}, {warnings}"
