"""The totals of an assessment, by their keys in the JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from xlcredit._arrays import Floats, Ints, share, sums_by
from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.monitoring import portfolio_at_risk
from xlcredit.portfolio.movement import Movement


def headline_figures(assessment: Assessment) -> dict[str, Any]:
    """Return the totals. Those that need a PD are None without one."""
    book, classified, outlook = assessment.book, assessment.classified, assessment.outlook
    exposure, risk = float(classified.exposure.sum()), outlook and outlook.risk
    amounts = {"exposure": classified.exposure, "provision": classified.provision}
    with_pd = (
        {"ecl": risk.ecl, "irb_capital": risk.irb.capital} if risk else dict.fromkeys(("ecl", "irb_capital"))
    )
    rescheduled = book.loans.numbers("restructured") == 1
    return {
        "loans": len(classified.exposure),
        "currency": book.currency,
        "exposure": exposure,
        "npl_ratio": float(share(classified.exposure[classified.non_performing].sum(), exposure)),
        "provision": float(classified.provision.sum()),
        "standardised_rwa": float(classified.standardised_rwa.sum()),
        "irb_capital": risk and float(risk.irb.capital.sum()),
        "ecl": outlook and outlook.allowance.ecl,
        "overlay": outlook and outlook.allowance.overlay,
        "allowance": outlook and outlook.allowance.booked,
        "reserve": outlook and outlook.allowance.reserve,
        "shortfall": outlook and outlook.allowance.shortfall,
        "expected_loss": outlook and outlook.loss.expected_loss,
        "var": outlook and outlook.tail.var,
        "es": outlook and outlook.tail.es,
        "loss_in_default": outlook and outlook.loss_in_default,
        "performing_var": outlook and outlook.tail.var - outlook.loss_in_default,
        "performing_es": outlook and outlook.tail.es - outlook.loss_in_default,
        "confidence": book.settings.confidence,
        "classes": totals_by(classified.loan_class, book.regime.names, amounts),
        "stages": risk
        and totals_by(risk.stage - 1, "123", {"exposure": classified.exposure, "ecl": risk.ecl}),
        "segments": totals_by(book.segment.codes, book.segment.labels, {**amounts, **with_pd}),
        "restructured": totals_by(
            np.where(rescheduled, classified.loan_class, -1), book.regime.names, amounts
        ),
        "par": portfolio_at_risk(book, classified),
        "overlays": [asdict(overlay) for overlay in assessment.overlays],
        "movement": assessment.movement and _movement(assessment.movement),
    }


def _movement(movement: Movement) -> dict[str, Any]:
    tables = {"ecl": movement.ecl, "exposure": movement.exposure}
    lines = {
        name: {line: amounts.tolist() for line, amounts in table.items()} for name, table in tables.items()
    }
    return {**lines, "charge": movement.charge}


def totals_by(
    codes: Ints, names: Sequence[str], amounts: Mapping[str, Floats | None]
) -> dict[str, dict[str, Any]]:
    """Return the number of loans and the sum of each amount, for each name. A code of -1 is left out."""
    codes, size = codes.astype(np.intp) + 1, len(names) + 1
    loans = sums_by(codes, None, size)
    sums = {key: None if values is None else sums_by(codes, values, size) for key, values in amounts.items()}
    return {
        name: {
            "loans": int(loans[at]),
            **{key: None if s is None else float(s[at]) for key, s in sums.items()},
        }
        for at, name in enumerate(names, 1)
    }
