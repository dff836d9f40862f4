"""The ways banks spell Basel's asset classes and kinds of collateral."""

from xlcredit.capital.basel import ASSET_CLASSES, COLLATERAL

# Sales typed in euros would otherwise lose the relief for an SME in silence.
MOST_SALES = 100_000
NOT_MILLIONS = "sales is too high for an sme. Give it in EUR millions: 20 for EUR 20,000,000."
ASSET_CLASS_SPELLINGS = {name: name for name in ASSET_CLASSES} | {
    "retail": "other_retail",
    "retail other": "other_retail",
    "consumer": "other_retail",
    "personal": "other_retail",
    "mortgages": "mortgage",
    "residential mortgage": "mortgage",
    "retail mortgage": "mortgage",
    "qrre revolver": "qrre",
    "qualifying revolving": "qrre",
    "credit card": "qrre",
    "transactor": "qrre_transactor",
    "corporates": "corporate",
    "corporate sme": "sme",
    "sme corporate": "sme",
}
COLLATERAL_SPELLINGS = {name: name for name in COLLATERAL} | {
    "none": "unsecured",
    "cash": "financial",
    "receivable": "receivables",
    "real estate": "property",
    "other physical": "other",
    "vehicle": "other",
    "motor vehicle": "other",
    "logbook": "other",
    "title deed": "property",
    "land": "property",
    "deposit": "financial",
    "fixed deposit": "financial",
}
