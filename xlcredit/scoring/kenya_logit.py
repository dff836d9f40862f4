"""The logit models of Adem, Gichuhi and Otieno, fitted to one Kenyan bank's loans of 2007.

Both use gender and marital status, which many jurisdictions bar from lending decisions.
"""

from collections.abc import Mapping
from types import MappingProxyType

from xlcredit._arguments import typed
from xlcredit._text import choose
from xlcredit.scoring.model import LogitModel, Predictor

CAUTION = (
    "This model is one Kenyan bank's book of 2007, and it uses gender and marital status, "
    "which many jurisdictions bar from lending decisions."
)
_TABLE_1_OCCUPATIONS = {
    "Other": 0.0,
    "Armed Officers": 0.4762,
    "Business": 0.1990,
    "Civil Servant": -0.2090,
    "Clergy": 0.2236,
    "Education": -4.997e-05,
    "Farmer": 0.1342,
    "Finance": 0.4309,
    "Management": 0.6826,
    "Professionals": 0.3574,
    "Support Staff": 0.5006,
}


def _shared(
    age: float, female: float, occupations: Mapping[str, float], single: float, term: float
) -> tuple[Predictor, ...]:
    return (
        Predictor("age", age, unit="years", limits=(0, 120)),
        Predictor(
            "gender",
            levels={"Male": 0.0, "Female": female},
            other_names=("sex",),
            spellings={"M": "Male", "0": "Male", "F": "Female", "1": "Female"},
        ),
        Predictor(
            "occupation",
            levels=occupations,
            other_names=("sector",),
            spellings={"Armed Officer": "Armed Officers", "Professional": "Professionals", "Others": "Other"},
        ),
        Predictor(
            "marital_status",
            levels={"Married": 0.0, "Single": single},
            other_names=("marital",),
            spellings={"M": "Married", "0": "Married", "S": "Single", "1": "Single", "Unmarried": "Single"},
        ),
        Predictor(
            "term",
            term,
            unit="months",
            limits=(0, 1200),
            other_names=("term months", "loan term", "term of loan"),
        ),
    )


_SIGNIFICANT = dict.fromkeys(_TABLE_1_OCCUPATIONS, 0.0) | {
    "Finance": 0.431,
    "Management": 0.683,
    "Support Staff": 0.5,
}
PUBLISHED_MODELS = MappingProxyType(
    {
        "kenya-2007": LogitModel(-0.566, _shared(-0.024, -0.645, _SIGNIFICANT, 0.39, -0.021)),
        "kenya-2007-full": LogitModel(
            -0.5663,
            (
                *_shared(-0.02401, -0.6452, _TABLE_1_OCCUPATIONS, 0.3904, -0.02103),
                Predictor(
                    "amount", 8.727e-08, limits=(0, 1e18), other_names=("loan amount", "amount of loan")
                ),
                Predictor("salary", 1.417e-06, limits=(0, 1e18)),
            ),
        ),
    }
)


@typed
def published_model(name: str) -> LogitModel:
    """Return one of the logit models of Adem, Gichuhi and Otieno.

    Both use gender and marital status, which many jurisdictions bar from lending decisions.

    Args:
        name: `kenya-2007`, the paper's seven-term equation, or `kenya-2007-full`, its Table 1.

    Returns:
        The model.

    Example:
        >>> from xlcredit.scoring import published_model
        >>> published_model("kenya-2007").terms["age"]
        -0.024
    """
    return PUBLISHED_MODELS[choose(name, PUBLISHED_MODELS, "built-in model")]
