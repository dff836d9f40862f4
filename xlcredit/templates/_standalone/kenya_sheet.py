"""The Kenyan score sheet and its rating scale, as text for formulas. Each argument is a cell or a number."""

from xlcredit.scoring.kenya_rating import VALUE_PER_OVERALL
from xlcredit.scoring.kenya_sheet import (
    ACCOUNT_TYPES,
    BAND_STEP,
    BURDEN_BANDS,
    BURDEN_EDGE,
    LATENESS_EDGES,
    RECENCY_EDGES,
    RECORDS_DIVISOR,
)
from xlcredit.sheets import Area
from xlcredit.templates._entries import whole_rows


def lateness(days_late: str) -> str:
    return f"{BAND_STEP}*(1+{'+'.join(f'({days_late}>{edge})' for edge in LATENESS_EDGES)})"


def recency(days_ago: str) -> str:
    return f"(1-{BAND_STEP}*({'+'.join(f'({days_ago}>{edge})' for edge in RECENCY_EDGES)}))"


def burden_band(burden: str) -> str:
    light, on_edge, heavy = BURDEN_BANDS
    return f"IF(ABS({burden}/{BURDEN_EDGE}-1)<=1E-13,{on_edge},IF({burden}>{BURDEN_EDGE},{heavy},{light}))"


def left_after(late: str, recent: str, owed: str, initial: str) -> str:
    """Return the share of payment history that one delinquency leaves."""
    return f"(1-{late}*{recent}*(1+MIN({owed}/{initial},1))/2)"


def printed_delinquency(days_late: str, owed: str, initial: str, days_ago: str) -> str:
    return f"(1+{lateness(days_late)})*{owed}/{initial}*(1+{recency(days_ago)})"


def record_deduction(recencies: str) -> str:
    return f"COUNT({recencies})/{RECORDS_DIVISOR}*(COUNT({recencies})+SUM({recencies}))"


def types_held(kinds: str, condition: str = "") -> str:
    """Return the number of types of account. `condition` holds further arguments for COUNTIFS."""
    return "+".join(f'(COUNTIFS({kinds},"{kind}"{condition})>0)' for kind in ACCOUNT_TYPES)


def rating(overall: str, column: int) -> str:
    """Return what that column of RATING_KE does: the implied value, the score, the grade or the PD."""
    edges = "INDEX(Scale,2,2):INDEX(Scale,ROWS(Scale),2)"
    step = f"MATCH(SUMPRODUCT(MAX(({edges}<=ROUND({overall},12))*{edges})),INDEX(Scale,0,2),0)"
    score = f"INDEX(Scale,{step},3)"
    text = (
        f"ROUND({VALUE_PER_OVERALL}*{overall},10)",
        score,
        f"INDEX(Scale,{step},1)",
        f"1/(1+EXP(-{score}))",
    )
    return text[column - 1]


def scale_checks(steps: Area) -> list[tuple[str, str]]:
    """Return the checks of the rating scale. `steps` has the columns grade, at least and score."""
    edges, scores = steps.column(1).here, steps.column(2).here
    return [
        (whole_rows(steps), "Each step needs a grade, a percentage and a score."),
        (f"COUNTIF({edges},0)>0", "The lowest step must begin at 0%, so that every applicant gets a grade."),
        (
            f'SUMPRODUCT(COUNTIF({edges},{edges})*({edges}<>""))=COUNT({edges})',
            "Two steps begin at the same percentage. Change one.",
        ),
        (
            f'SUMPRODUCT(COUNTIFS({edges},">"&({edges}+0),{scores},">"&({scores}+0))*({edges}<>""))=0',
            "A better grade has a higher score, and so a higher PD. A score is the log-odds of default.",
        ),
    ]
