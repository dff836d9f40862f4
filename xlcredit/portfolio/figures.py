"""The totals of an assessment."""

from typing import Any

from xlcredit._arrays import sums_by
from xlcredit.portfolio.assessment import Assessment


def headline_figures(assessment: Assessment) -> dict[str, Any]:
    """Return the totals by their keys in the JSON. Those that need a PD are None without one."""
    classified, outlook, regime = assessment.classified, assessment.outlook, assessment.book.regime
    exposure = float(classified.exposure.sum())
    columns = {"loans": None, "exposure": classified.exposure, "provision": classified.provision}
    sums = {
        name: sums_by(classified.loan_class, values, len(regime.classes)) for name, values in columns.items()
    }
    return {
        "loans": len(classified.exposure),
        "currency": assessment.book.currency,
        "exposure": exposure,
        "npl_ratio": float(classified.exposure[classified.non_performing].sum()) / exposure
        if exposure
        else 0.0,
        "provision": float(classified.provision.sum()),
        "standardised_rwa": float(classified.standardised_rwa.sum()),
        "irb_capital": outlook and float(outlook.risk.irb.capital.sum()),
        "ecl": outlook and float(outlook.risk.ecl.sum()),
        "expected_loss": outlook and outlook.loss.expected_loss,
        "var": outlook and outlook.tail.var,
        "es": outlook and outlook.tail.es,
        "confidence": assessment.book.settings.confidence,
        "classes": {
            name: {
                figure: (int if figure == "loans" else float)(found[position])
                for figure, found in sums.items()
            }
            for position, name in enumerate(regime.names)
        },
    }
