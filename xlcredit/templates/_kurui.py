"""Kurui's printed figures, with matrices transposed so that rows add up to 1, and the checks of them."""

from xlcredit.sheets import GENERAL, Area, Book, decimals
from xlcredit.templates._paper_check import Check
from xlcredit.templates._parts import either
from xlcredit.templates._standalone import loss

# Three thresholds and beta, for each grade. Grade 4 is printed as -0.561, -0.926.
LOGIT = (
    (-0.089, 1.478, 3.0007, -0.51),
    (0.909, 2.377, 3.397, 0.792),
    (-2.235, -0.083, 2.592, -1.705),
    (-0.926, -0.561, 0.317, -0.161),
)
_ENDS = (0.5, 0, 0, 0.5)
OBSERVED = {
    (1, 1): (_ENDS, (0, 7 / 9, 2 / 9, 0), (0, 1 / 8, 7 / 8, 0), _ENDS),
    (1, 2): (_ENDS, (0, 6 / 11, 5 / 11, 0), (0, 1 / 6, 5 / 6, 0), _ENDS),
    (2, 2): (_ENDS, (0, 2 / 11, 9 / 11, 0), (0, 1 / 6, 5 / 6, 0), _ENDS),
}
# The paper prints 0.61 and 0.39, and calculates with 11/18 and 7/18.
LONG_RUN = ((0, 0.5, 0.5, 0), (0, 11 / 18, 7 / 18, 0))
LOSSES = ((0.1235, 0.2672, 0.3949, 0.3221), (0.0289, 0.1857, 0.3453, 0.3773))

_PRIOR = ((0.60, 0.28, 0.09, 0.03), (0.53, 0.30, 0.10, 0.07), (0.371, 0.465, 0.15, 0.014))
FORECASTS = (
    (0, 0.451389, 0.548611, 0),
    (0.4505, 0.3825, 0.125, 0.042),
    (0, 0.564815, 0.435185, 0),
    (0.468167, 0.364167, 0.119444, 0.048222),
)
WEIGHTS = (0.09985, 0, 0, 0.90015)
# Seventeen losses are printed for sixteen probabilities. We leave out 1.4346, which is out of order.
TOTALS = (
    *(0.7529, 0.8509, 0.9419, 1.0028, 1.0427, 1.2357, 1.3466, 1.5478),
    *(1.6796, 1.7767, 1.8027, 1.9, 1.998, 2.038, 2.591, 2.65),
)
CHANCES = (
    *(0.0001, 0.0053, 0.0032, 0.3, 0.035, 0, 0, 0),
    *(0.046, 0.0014, 0.091, 0.48, 0.021, 0.003, 0.002, 0.012),
)
_THREE, _FOUR = decimals(3), decimals(4)


def checks(book: Book, forecasts: Area) -> dict[str, list[Check]]:
    return {
        "Cumulative logit": _logit(book),
        "Forecasts of asset 1: the share in grade 2": [
            Check("Observed, from asset 1", 0.451389, str(forecasts.cell(1, 0)), _FOUR, 5e-6),
            Check("Prior, from asset 1", 0.3825, str(forecasts.cell(1, 1)), _FOUR, 0.005),
            Check(
                "Observed, from asset 2",
                0.564815,
                str(forecasts.cell(1, 2)),
                _FOUR,
                5e-6,
                "The printed matrix and shares give 6/11 x 11/18 + 1/6 x 7/18, which is 1/6 less than is printed.",
                0.398148,
            ),
            Check("Prior, from asset 2", 0.364167, str(forecasts.cell(1, 3)), _FOUR, 0.005),
        ],
        "Weights, on the printed forecasts": _weights(),
        "Tail of the printed distribution": _tail(book),
    }


def _logit(book: Book) -> list[Check]:
    rows = [
        Check(f"From grade {now} to grade {to}", printed, f"INDEX(Prior,{now},{to})", _THREE, 0.005)
        for now, row in enumerate(_PRIOR, 1)
        for to, printed in enumerate(row, 1)
    ]
    plain = loss.ordinal_probability(("-0.561", "-0.926", "0.317"), "-0.161", 1)
    as_printed = either(book, "INDEX(ORDINAL_PROBS({-0.561,-0.926,0.317},-0.161),1,1)", plain)
    return [
        *rows,
        Check(
            "Matrix N: from grade 2 to grade 1",
            0.07,
            "INDEX(Prior,2,1)",
            _THREE,
            5e-4,
            "N has its second row in reverse order.",
            0.529,
        ),
        Check(
            "Matrix N: from grade 3 to grade 3",
            0.015,
            "INDEX(Prior,3,3)",
            _THREE,
            5e-4,
            "N has 0.015 for 0.15.",
            0.152,
        ),
        Check(
            "Grade 4's thresholds, as printed",
            "Used",
            f'IF(ISERROR({as_printed}),"Refused","Used")',
            GENERAL,
            error="Thresholds must rise, and -0.561 is followed by -0.926.",
            correct="Refused",
        ),
    ]


def _weights() -> list[Check]:
    error = (
        "The printed weights miss the long-run shares by 0.42, while 4/7 and 3/7 of the observed "
        "matrices meet them exactly."
    )
    return [
        Check(label, printed, f"INDEX(Best_weights,1,{row})", _FOUR, 5e-5, note, correct)
        for row, (label, printed, note, correct) in enumerate(
            (
                ("Observed, from asset 1", WEIGHTS[0], error, 0.5714),
                ("Prior, from asset 1", 0, "", None),
                ("Observed, from asset 2", 0, "As above.", 0.4286),
                ("Prior, from asset 2", WEIGHTS[3], "As above.", 0),
            ),
            1,
        )
    ]


def _tail(book: Book) -> list[Check]:
    def measured(
        label: str,
        function: str,
        confidence: float,
        printed: float,
        error: str = "",
        correct: float | None = None,
    ) -> Check:
        plain = loss.value_at_risk("Printed", str(confidence))
        if function == "CREDIT_ES":
            plain = loss.expected_shortfall("Printed", str(confidence), plain)
        ours = either(book, f"{function}(Printed_losses,Printed_chances,{confidence})", plain)
        return Check(f"{label} at {confidence:.0%}", printed, ours, _FOUR, 5e-4, error, correct)

    return [
        measured("Value at risk", "CREDIT_VAR", 0.95, 1.9),
        measured(
            "Expected shortfall",
            "CREDIT_ES",
            0.95,
            1.4365,
            "An expected shortfall cannot be below its value at risk.",
            2.157,
        ),
        measured(
            "Value at risk",
            "CREDIT_VAR",
            0.99,
            2.048,
            "The largest loss, 2.65, has a probability of 1.2%, so it is the 99% point.",
            2.65,
        ),
        measured(
            "Expected shortfall",
            "CREDIT_ES",
            0.99,
            2.9992,
            "An expected shortfall cannot be above the largest loss.",
            2.65,
        ),
    ]
