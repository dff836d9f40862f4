"""The Movement sheet shows how the allowance and the exposure moved by stage, the charge, and the largest movers."""

from xlcredit.portfolio.movement import LINES, Lines, Movement, moves_of_exposure
from xlcredit.portfolio.opening import Opening
from xlcredit.report.layout.context import SHADED, SUM, Report, Rows, sum_of
from xlcredit.sheets import GENERAL, TEXT, Fact, Formula, Page, Styled
from xlcredit.sheets.areas import letters
from xlcredit.sheets.pages import Content


def lay_out(report: Report) -> None:
    opening, movement = report.book.opening, report.assessment.movement
    if opening is None:
        return
    since = f"Since {opening.name}" + f", as of {opening.date}" * bool(opening.date)
    page = report.page(
        "Movement", "Movement in the period", f"{since}. {SHADED} {report.amounts}", widths=[36, *[14] * 4]
    )
    if movement:
        _by_stage(report, page, "Expected credit loss (IFRS 7.35H)", "ECL", movement.ecl)
        _by_stage(report, page, "Exposure (IFRS 7.35I)", "Exposure", movement.exposure)
        page.text(
            "New loans are at their closing amounts. Loans that are gone, and transfers, are at their opening amounts. "
            "Remeasured is every other change, such as instalments, a new PD, or the move to a lifetime loss.",
            "note",
        )
        _charge(report, page, opening, movement)
    _classes(report, page, opening)
    if movement and movement.movers:
        page.heading("The largest movers")
        rows: Rows = [
            [
                m.loan_id,
                f"Stage {m.opening_stage}" if m.opening_stage else "New",
                *m[2:],
                Formula("=E{r}-D{r}"),
            ]
            for m in movement.movers
        ]
        headers = ["Loan", "Was", "Is", "Opening ECL", "Closing ECL", "Change"]
        page.table(
            headers, rows, [TEXT, GENERAL, GENERAL, report.money.engine, report.money.engine, report.money]
        )


def _by_stage(report: Report, page: Page, title: str, amount: str, lines: Lines) -> None:
    was, now = f"Loan_Opening_{amount}", f"Loan_{amount}"

    def part(column: str, opening: int | str, closing: int) -> str:
        return sum_of(column, "Loan_Opening_Stage", opening, "Loan_Stage", closing).text[1:]

    def cell(line: str, stage: int) -> Content:
        if line == "new":
            return Formula(f"={part(now, 0, stage)}")
        if line == "remeasured":
            return Formula("={}-{}".format(*(part(column, '">0"', stage) for column in (now, was))))
        if not line.startswith("to_stage"):
            return Styled(lines[line][stage - 1], report.money.engine)
        if (to := int(line[-1])) != stage:
            return Formula(f"=0-{part(was, stage, to)}")
        return Formula("=" + "+".join(part(was, other, to) for other in (1, 2, 3) if other != to))

    *moves, (_, closing) = LINES.items()
    rows: Rows = [
        [text, *(cell(line, stage) for stage in (1, 2, 3)), Formula("=SUM(B{r}:D{r})")]
        for line, text in moves
    ]
    page.heading(title)
    headers = ["Line", "Stage 1", "Stage 2", "Stage 3", "Total"]
    body = page.table(headers, rows, [TEXT, report.money], total=[closing, *[SUM] * 4])
    report.workbook.define(f"Movement_{amount}", body.row(0, body.height + 1).column(1, 4))


def _charge(report: Report, page: Page, opening: Opening, movement: Movement) -> None:
    def ecl(line: str) -> str:
        return f"INDEX(Movement_ECL,{list(LINES).index(line) + 1},4)"

    money = report.money
    page.heading("The charge for the period")
    parts = page.facts(
        [
            Fact("ECL on new loans", Formula(f"={ecl('new')}"), money),
            Fact("ECL released on repaid loans", Formula(f"={ecl('repaid')}"), money),
            Fact("ECL remeasured", Formula(f"={ecl('remeasured')}"), money),
            Fact("Balances written off", movement.written_off, money.engine),
            Fact("Less the ECL held against them", Formula(f"={ecl('written_off')}"), money),
            Fact(
                "Change in the allowance above the ECL",
                Formula(f"=Allowance-ECL-(Last_Allowance-{ecl('opening')})"),
                money,
                note="Overlays, and any regulatory provision that is booked.",
            ),
        ]
    )
    note = "Before any recoveries on loans that were written off."
    page.facts([Fact("Charge", Formula(f"=SUM({parts.here})"), money.total, "Period_Charge", note)])


def _classes(report: Report, page: Page, opening: Opening) -> None:
    book, classified, names = report.book, report.assessment.classified, report.book.regime.names
    start, shape = book.loans.codes("opening_class", -1), (len(opening.classes), len(names))
    moves = moves_of_exposure(book, start, classified.loan_class, "loan_class", shape)
    whole = Formula(f"=SUM(B{{r}}:{letters(len(names) + 2)}{{r}})")
    rows: Rows = [
        [
            name,
            *(
                report.summed(
                    moves[was, now],
                    "Loan_Opening_Exposure",
                    "Loan_Opening_Class",
                    was + 1,
                    "Loan_Class_No",
                    now + 1,
                )
                for now in range(len(names))
            ),
            *(Styled(amount, report.money.engine) for amount in moves[was, -2:]),
            whole,
        ]
        for was, name in enumerate(opening.classes)
    ]
    page.heading("Moves between classes, at the opening exposure")
    headers = ["From \\ to", *names, "Repaid", "Written off", "Opening"]
    body = page.table(headers, rows, [TEXT, report.money], total=["All loans", *[SUM] * (len(names) + 3)])
    report.workbook.define("Class_Moves", body.column(1, len(names) + 2))
