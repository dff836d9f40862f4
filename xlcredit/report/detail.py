"""The inputs and results of each loan, under the headers that the Loans sheet and the annex share."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlcredit.loaders.loans import Loans
from xlcredit.report.analysis import Analysis
from xlcredit.tables.reading import Words

HEADERS = {
    "loan_id": "Loan",
    "row": "Row in file",
    "borrower_id": "Borrower",
    "segment": "Segment",
    "grade": "Grade",
    "loan_class": "Class given",
    "days_past_due": "Days past due",
    "balance": "Balance",
    "limit": "Limit",
    "collateral_value": "Security value",
    "collateral": "Security kind",
    "asset_class": "Asset class",
    "sales": "Sales (EUR m)",
    "remaining_months": "Remaining months",
    "interest_rate": "Interest rate",
    "lgd": "LGD given",
    "pd": "PD given",
    "origination_pd": "PD at origination",
    "defaulted": "Later defaulted",
    "state": "Model grade",
    "age": "Age in grade",
}
TEXTS = ("loan_id", "borrower_id")
WORDS = ("segment", "grade", "loan_class", "collateral", "asset_class", "state")


def input_columns(loans: Loans) -> dict[str, Any]:
    """By field, as Arrow arrays in which a blank is null."""
    columns = loans.columns
    return {name: _arrow(columns[name]) for name in HEADERS if name in columns}


def labels_of(loans: Loans) -> dict[str, list[str]]:
    return {name: column.labels for name, column in loans.columns.items() if name in WORDS}


def loans_from(columns: dict[str, Any], labels: dict[str, list[str]]) -> Loans:
    """The reverse of `input_columns`. A word that is not among its `labels` is taken as blank."""
    found: dict[str, Any] = {}
    for name, column in columns.items():
        if name in WORDS:
            codes = pc.index_in(column.cast(pa.string()), value_set=pa.array(labels[name], pa.string()))
            found[name] = Words(pc.fill_null(codes, -1).to_numpy(), labels[name])
        else:
            whole = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
            found[name] = pc.fill_null(whole, "").combine_chunks() if name in TEXTS else whole.to_numpy()
    return Loans(**found)


def result_columns(analysis: Analysis) -> dict[str, Any]:
    """By header, rounded well below a coin to keep the annex short."""
    book, outlook = analysis.book, analysis.outlook
    places = analysis.evidence.decimals + 2
    amounts = {"Exposure": book.exposure, "Provision": book.provision, "EAD": book.ead}
    amounts["Standardised RWA"] = book.standardised_rwa
    columns = {"Class": _arrow(Words(book.loan_class, list(analysis.evidence.regime.names)))}
    if outlook:
        columns |= {"Stage": pa.array(outlook.risk.stage), "PD": pa.array(outlook.risk.pd.round(10))}
        amounts |= {"IRB capital": outlook.risk.irb.capital, "ECL": outlook.risk.ecl}
    return columns | {header: pa.array(values.round(places)) for header, values in amounts.items()}


def _arrow(column: Any) -> Any:
    if isinstance(column, Words):
        codes = pa.array(column.codes.astype(np.int32), mask=column.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, pa.array(column.labels, pa.string()))
    return pa.array(column, mask=np.isnan(column)) if isinstance(column, np.ndarray) else column
