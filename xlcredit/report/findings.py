"""What a report says in all: its totals and its warnings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from xlcredit.loaders.record import Record
from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.currencies import exposure_by_currency
from xlcredit.portfolio.figures import headline_figures
from xlcredit.portfolio.warnings import warnings_of


@dataclass(frozen=True)
class Findings:
    """Holds a report's totals and warnings. The sheets, the Seal and the JSON all take them from here."""

    assessment: Assessment
    record: Record

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The totals, by their keys in the JSON."""
        figures = headline_figures(self.assessment)
        return {
            "loans": figures.pop("loans"),
            "skipped_rows": self.record.rows_skipped,
            **figures,
            "written_off": self.record.balance_written_off,
            "currencies": {c.currency: c.exposure for c in exposure_by_currency(self.assessment.book)},
        }

    @cached_property
    def warnings(self) -> list[str]:
        """The warnings: first those about the input, and then those about the figures."""
        return [*self.record.warnings, *warnings_of(self.assessment)]
