"""The inputs and results of each loan, under the headers that the Loans sheet and the annex share."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit.capital.staging import REASONS
from xlcredit.portfolio.assessment import Assessment
from xlcredit.portfolio.kinds import Plain
from xlcredit.portfolio.loans import FIELDS, Loans
from xlcredit.scoring.columns import Categories

HEADERS = {name: declared.header for name, declared in FIELDS.items() if declared.header}


def input_columns(loans: Loans) -> dict[str, Any]:
    """Return the loans' columns by field, as Arrow arrays in which a blank is null."""
    columns = loans.columns
    return {
        name: _iso_dates(column) if FIELDS[name].kind is Plain.DATE else _arrow(column)
        for name, column in columns.items()
        if name in HEADERS
    }


def labels_of(loans: Loans) -> dict[str, list[str]]:
    return {name: list(column.labels) for name, column in loans.columns.items() if FIELDS[name].is_category}


def loans_from(columns: dict[str, Any], labels: dict[str, list[str]]) -> Loans:
    """Return the loans that `input_columns` gave. A word that is not among its `labels` is taken as blank."""
    found: dict[str, Any] = {}
    for name, column in columns.items():
        if FIELDS[name].is_category:
            codes = pc.index_in(column.cast(pa.string()), value_set=pa.array(labels[name], pa.string()))
            found[name] = Categories(pc.fill_null(codes, -1).to_numpy(), tuple(labels[name]))
        elif FIELDS[name].kind is Plain.DATE:
            days = pc.if_else(pc.equal(column, ""), None, column).cast(pa.date32()).cast(pa.int32())
            found[name] = days.cast(pa.float64()).to_numpy(zero_copy_only=False)
        else:
            whole = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
            found[name] = (
                pc.fill_null(whole, "").combine_chunks() if FIELDS[name].is_text else whole.to_numpy()
            )
    return Loans(**found)


def result_columns(assessment: Assessment) -> dict[str, Any]:
    """Return the annex's results by header, rounded well below a coin to keep the annex short."""
    classified, outlook = assessment.classified, assessment.outlook
    places = assessment.book.decimals + 2
    amounts = {"Exposure": classified.exposure, "Provision": classified.provision, "EAD": classified.ead}
    amounts["Standardised RWA"] = classified.standardised_rwa
    columns = {"Class": _arrow(Categories(classified.loan_class, assessment.book.regime.names))}
    if outlook:
        columns |= {"Stage": pa.array(outlook.risk.stage), "PD": pa.array(outlook.risk.pd.round(10))}
        reasons = tuple(text for _, text in REASONS.values())
        columns |= {
            "LGD": pa.array(outlook.risk.lgd.round(10)),
            "Why": _arrow(Categories(outlook.risk.reason, reasons)),
        }
        amounts |= {"IRB capital": outlook.risk.irb.capital, "ECL": outlook.risk.ecl}
    return columns | {header: pa.array(values.round(places)) for header, values in amounts.items()}


def _iso_dates(days: Any) -> Any:
    return _arrow(days).cast(pa.int32()).cast(pa.date32()).cast(pa.string())


def _arrow(column: Any) -> Any:
    if isinstance(column, Categories):
        codes = pa.array(column.codes.astype(np.int32), mask=column.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, pa.array(column.labels, pa.string()))
    return pa.array(column, mask=np.isnan(column)) if isinstance(column, np.ndarray) else column
