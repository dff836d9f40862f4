"""The sheet that holds a paper's printed figures against ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlcredit.sheets import COUNT, TEXT, Book, Fact, Style, Styled
from xlcredit.sheets.styles import CENTRED, HEADING, NOTE
from xlcredit.templates._parts import formula

AGREES, ERRS, DIFFERS = "Agrees", "Paper errs", "Differs"
PAPER_CHECK = {
    "Paper check": "Nothing to type. The paper's printed figures against ours, with a live verdict."
}


@dataclass(frozen=True)
class Check:
    figure: str
    printed: float | str
    ours: str
    """A formula."""
    style: Style
    tolerance: float = 0.0
    error: str = ""
    """How the paper errs, in one sentence."""
    correct: float | str | None = None
    """Where it errs, the right figure, worked independently: any other is a difference and not the paper's fault."""


def paper_check(book: Book, sections: Mapping[str, Sequence[Check]], note: str) -> None:
    page = book.page("Paper check", "Paper check", note, widths=(40, 10, 13, 12, 11, 11, 44), one_page=True)
    page.gap()
    counts = page.row
    page.row += 4
    headers = ["Figure", "Printed", "Ours", "Difference", "Tolerance", "Verdict", "How the paper errs"]
    right = Style(align="right")
    top = page.table(headers, [], [TEXT, right, right, right, right, CENTRED, TEXT])
    page.frozen = (top.top, 0)
    for heading, checks in sections.items():
        page.put(page.row, 0, heading, HEADING, span=0)
        for check in checks:
            row = page.row
            for column, cell in enumerate(_cells(check)):
                page.put(row, column, cell)
    verdicts = top.row(0, page.row - top.top).column(5)
    for word, colour in ((AGREES, "good"), (ERRS, "doubt"), (DIFFERS, "bad")):
        page.mark(verdicts, f'={verdicts.cell(0).here}="{word}"', colour)
    end, page.row = page.row, counts
    page.facts(
        Fact(label, formula(f'COUNTIF({verdicts.here},"{word}")'), COUNT.result, name)
        for label, word, name in (
            ("Figures that agree", AGREES, "Checks_agreeing"),
            ("Figures where the paper errs", ERRS, "Checks_paper_errs"),
            ("Figures that differ for no known reason", DIFFERS, "Checks_differing"),
        )
    )
    page.row = end
    differing = book.names["Checks_differing"]
    page.mark(differing, f"={differing.here}>0", "bad")


def _cells(check: Check) -> list[Styled]:
    worded = isinstance(check.printed, str)
    agrees = "C{r}=B{r}" if worded else "ABS(D{r})<=E{r}+1E-12"
    otherwise = f'"{DIFFERS}"'
    if check.correct is not None:
        right = f'C{{r}}="{check.correct}"' if worded else f"ABS(C{{r}}-{check.correct:.10g})<=E{{r}}+1E-9"
        otherwise = f'IF({right},"{ERRS}",{otherwise})'
    return [
        Styled(check.figure, TEXT),
        Styled(check.printed, check.style),
        Styled(formula(check.ours), check.style),
        Styled(None if worded else formula("ROUND(C{r}-B{r},12)"), check.style),
        Styled(None if worded else check.tolerance, _finer(check.style)),
        Styled(formula(f'IFERROR(IF({agrees},"{AGREES}",{otherwise}),"{DIFFERS}")'), CENTRED),
        Styled(check.error, NOTE),
    ]


def _finer(style: Style) -> Style:
    """Return a style with enough decimals to show half a unit of the last place."""
    return Style('[=0]"none";' + ("0.0####%" if "%" in style.format else "0.0#####"), align="right")
