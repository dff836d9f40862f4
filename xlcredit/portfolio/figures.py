"""The totals of an assessment, by their keys in the JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit.portfolio.assessment import Assessment


def headline_figures(assessment: Assessment) -> dict[str, Any]:
    """Return the totals. Those that need a PD are None without one."""
    book, classified, outlook = assessment.book, assessment.classified, assessment.outlook
    exposure, risk = float(classified.exposure.sum()), outlook and outlook.risk
    amounts = {"exposure": classified.exposure, "provision": classified.provision}
    with_pd = (
        {"ecl": risk.ecl, "irb_capital": risk.irb.capital} if risk else dict.fromkeys(("ecl", "irb_capital"))
    )
    return {
        "loans": len(classified.exposure),
        "currency": book.currency,
        "exposure": exposure,
        "npl_ratio": float(share(classified.exposure[classified.non_performing].sum(), exposure)),
        "provision": float(classified.provision.sum()),
        "standardised_rwa": float(classified.standardised_rwa.sum()),
        "irb_capital": risk and float(risk.irb.capital.sum()),
        "ecl": outlook and outlook.allowance.ecl,
        "allowance": outlook and outlook.allowance.booked,
        "reserve": outlook and outlook.allowance.reserve,
        "shortfall": outlook and outlook.allowance.shortfall,
        "expected_loss": outlook and outlook.loss.expected_loss,
        "var": outlook and outlook.tail.var,
        "es": outlook and outlook.tail.es,
        "confidence": book.settings.confidence,
        "classes": totals_by(classified.loan_class, book.regime.names, amounts),
        "stages": risk
        and totals_by(risk.stage - 1, "123", {"exposure": classified.exposure, "ecl": risk.ecl}),
        "segments": totals_by(book.segment.codes, book.segment.labels, {**amounts, **with_pd}),
    }


def totals_by(
    codes: Ints, names: Sequence[str], amounts: Mapping[str, Floats | None]
) -> dict[str, dict[str, Any]]:
    """Return the number of loans and the sum of each amount, for each name. An amount of None stays None."""
    loans = sums_by(codes, None, len(names))
    sums = {
        key: None if values is None else sums_by(codes, values, len(names)) for key, values in amounts.items()
    }
    return {
        name: {
            "loans": int(loans[at]),
            **{key: None if s is None else float(s[at]) for key, s in sums.items()},
        }
        for at, name in enumerate(names)
    }
