"""What follows from Table I, in plain formulas: its powers, its default curves and the three reserves."""

from collections.abc import Sequence

from xlcredit._limits import HORIZON
from xlcredit.migration import PAPER_GRADES
from xlcredit.sheets import COUNT, TEXT, Area, Book, Page, decimals, percent
from xlcredit.sheets.paging import paginate
from xlcredit.templates._entries import first_failure, guarded
from xlcredit.templates._parts import Rows, alert, formula
from xlcredit.templates._sources import GRADES
from xlcredit.templates._standalone import grade_names
from xlcredit.templates._standalone.basel import capital_steps
from xlcredit.templates._standalone.markov import ROW_GAP, default_curves
from xlcredit.templates._standalone.steps import Step, steps_table, working_page

SHEETS = {
    "Lookups": "Basel's figures, the provision rates, and what the name of each grade means. Add your own grades here.",
    "Working": "Nothing to type. Default curves, capital rates and reserves by grade, from Table I.",
    "Powers": "Nothing to type. The powers of Table I.",
}
FAULT = "Matrix_fault"
LONGEST_TABLE_VII = 30
"""Table VII's method needs every power up to its horizon, and so many are laid out."""
_SIZE = len(PAPER_GRADES)
_FIVE = decimals(5)


def place(grade: str) -> str:
    return f"MATCH({grade},Grades,0)"


def power(t: str, start: str, end: str) -> str:
    """Return a cell of Table I to the power `t`, which is at most `LONGEST_TABLE_VII`. The grades are numbers."""
    return f"INDEX(Powers_by_1,{_SIZE}*{t}+{start},{end})"


def stay(t: str, grade: str, as_printed: bool) -> str:
    """Return the chance of keeping the grade with the number `grade` for `t` years."""
    return (
        f"INDEX(Stay_as_printed,{t}+1,{grade})"
        if as_printed
        else f"IF({t}=0,1,{power('1', grade, grade)}^{t})"
    )


def reserve(number: int, need: str, year: str = "") -> str:
    """Return a reserve of `Capital` or `Provisions`, at the horizon or else for reserve 1 in an early `year`."""
    if not year:
        return f"SUMPRODUCT(Grade_exposures,{need}_reserve_{number})"
    return f"SUMPRODUCT(Grade_exposures*MMULT({_block('Powers_by_1', year)},{need}_rates))"


def working(book: Book, horizons: Sequence[str]) -> None:
    """Lay out the sheets. For each input of `horizons`, `Matrix_at_` and its name is the matrix so many years on."""
    page = working_page(book, "Working", "Working from Table I", (12, *[11] * 12))
    page.heading("Grades")
    grades = grade_names.grades_table(page, GRADES)
    matrix = book.names["Matrix"].row(1, _SIZE).column(1, _SIZE)
    sums = matrix.column(_SIZE)
    checks = [
        (
            f"IF(COUNT({matrix})={_SIZE**2},AND(MIN({matrix})>=0,MAX({matrix})<=1),FALSE)",
            "Table I: each cell needs a probability from 0 to 1. Write 0 for a move that never happens.",
        ),
        (f"SUMPRODUCT(--(ABS({sums}-1)>{ROW_GAP}))=0", "Table I: each row must sum to 1, within 0.5%."),
        *grade_names.grade_checks(grades, "Table I"),
    ]
    book.define(FAULT, alert(page, first_failure(checks), row=2))
    page.heading("Table I, with each row rescaled to sum to 1")
    rows: Rows = [
        [
            GRADES[row],
            *(formula(guarded(FAULT, f"{matrix.cell(row, to)}/{sums.cell(row)}")) for to in range(_SIZE)),
        ]
        for row in range(_SIZE)
    ]
    moves = page.table(["From", *GRADES], rows, [TEXT, _FIVE]).column(1, _SIZE)
    page.heading("The probability of having defaulted")
    book.define("Defaulted", default_curves(page, moves, grades["grade"], grades["default"]))
    _powers(book, moves)
    for name in horizons:
        _matrix_at(page, f"Matrix_at_{name}", f"The matrix at {name}", name, name)
    _matrix_at(
        page, "Matrix_before_horizon", "The matrix one year before Horizon", "MAX(Horizon-1,0)", "Horizon"
    )
    _needs(page, moves, grades)
    page.heading("Table VII: the running product of the diagonals")
    top = Area(page.name, page.row + 1, 1, 1, _SIZE)
    rows = [[0, *[1] * _SIZE]]
    rows += [
        [
            t,
            *(
                formula(f"{top.cell(t - 1, g).here}*{power('$A{r}', str(g + 1), str(g + 1))}")
                for g in range(_SIZE)
            ),
        ]
        for t in range(1, LONGEST_TABLE_VII + 1)
    ]
    book.define("Stay_as_printed", page.table(["Years", *GRADES], rows, [TEXT, _FIVE]).column(1, _SIZE))
    paginate(page)


def _block(table: str, index: str) -> str:
    return f"INDEX({table},{_SIZE}*{index}+1,1):INDEX({table},{_SIZE}*{index}+{_SIZE},{_SIZE})"


def _powers(book: Book, moves: Area) -> None:
    """Add the sheet of the matrix's powers.

    Any power up to the horizon is the product of three of these: its hundreds, its tens and its units.
    """
    page = working_page(book, "Powers", "Powers of Table I", (10, 10, *[11] * _SIZE))
    page.landscape = False
    factor = moves
    for step, count in ((1, LONGEST_TABLE_VII + 1), (10, 11), (100, HORIZON // 100 + 1)):
        page.heading(f"In steps of {step}")
        body = Area(page.name, page.row + 1, 2, _SIZE * count, _SIZE)
        rows: Rows = [[0, GRADES[row], *(int(row == to) for to in range(_SIZE))] for row in range(_SIZE)]
        for row in range(_SIZE, body.height):
            before = body.row(row - _SIZE).here
            products = (formula(f"SUM(MMULT({before},{factor.column(to)}))") for to in range(_SIZE))
            rows.append([row // _SIZE * step, GRADES[row % _SIZE], *products])
        page.table(["Power", "From", *GRADES], rows, [COUNT, TEXT, _FIVE])
        book.define(f"Powers_by_{step}", body)
        factor = body.row(10 * _SIZE, _SIZE)


def _matrix_at(page: Page, name: str, heading: str, years: str, source: str) -> None:
    page.heading(heading)
    valid = f"IF(ISNUMBER({source}),AND({source}>=0,{source}<={HORIZON},{source}=INT({source})),FALSE)"
    t = Area(page.name, page.row + 1, 0).fixed
    digits = page.table(
        ["Years", "Hundreds", "Tens", "Units"],
        [
            [
                formula(f"IF({valid},{years},NA())"),
                *map(formula, (f"INT({t}/100)", f"MOD(INT({t}/10),10)", f"MOD({t},10)")),
            ]
        ],
        [COUNT],
    )
    hundreds, tens, units = (digits.column(column).fixed for column in (1, 2, 3))

    def cell(row: int, to: int) -> str:
        start = f"INDEX(Powers_by_100,{_SIZE}*{hundreds}+{row + 1},0)"
        end = f"INDEX(Powers_by_1,{_SIZE}*{units}+1,{to + 1}):INDEX(Powers_by_1,{_SIZE}*{units}+{_SIZE},{to + 1})"
        return guarded(
            FAULT, f"IF(ISERROR({t}),NA(),SUM(MMULT(MMULT({start},{_block('Powers_by_10', tens)}),{end})))"
        )

    rows: Rows = [[GRADES[row], *(formula(cell(row, to)) for to in range(_SIZE))] for row in range(_SIZE)]
    page.book.define(name, page.table(["From", *GRADES], rows, [TEXT, _FIVE]).column(1, _SIZE))


def _needs(page: Page, moves: Area, grades: dict[str, Area]) -> None:
    """Add the working for the capital that each grade needs.

    The tables have a row for each grade, and figures for one unit of exposure.
    """
    numbers = {"n": Step("Number", range(1, _SIZE + 1), COUNT), "grade": Step("Grade", GRADES, TEXT)}
    page.heading("Capital rate by grade, today")
    pd = Step("One-year PD", "INDEX(Defaulted,2,[n])", percent(3))
    steps_table(page, {**numbers, "pd": pd, **capital_steps("rate", "[pd]", "Capital_rates_today")}, _SIZE)

    page.heading("The need in each grade, for the reserves")
    default = grades["capital_default"]
    next_year = f"IF(INDEX({default},[n])=1,1,SUM(MMULT(INDEX({moves},[n],0),{default})))"
    held = "SUMPRODUCT(--(INDEX(Loans,0,2)=[grade]),INDEX(Loans,0,3))"
    provision = f"INDEX({grades['provision']},[n])"
    needs = {
        "pd": Step("One-year PD", next_year, percent(3)),
        **capital_steps("rate", "[pd]", "Capital_rates"),
        "provision": Step(
            "Provision rate", f'IF({provision}="",NA(),{provision})', percent(3), "Provisions_rates"
        ),
        "exposure": Step("Exposure", held, COUNT, "Grade_exposures"),
    }
    steps_table(page, numbers | needs, _SIZE)

    page.heading("Reserves for one unit of exposure")
    keeps = f'IF(Stay_method="paper",{stay("Horizon", "[n]", True)},{stay("Horizon", "[n]", False)})'
    reserves = {"keeps": Step("Keeps its grade", keeps, _FIVE)}
    # Reserve 3 is for a loan that is still in its grade after a year, which some matrices do not allow.
    possible = f"OR(INDEX({moves},[n],[n])>0,INDEX(Grade_exposures,[n])=0)"
    for need in ("Capital", "Provisions"):
        texts = (
            f"SUM(MMULT(INDEX(Matrix_at_Horizon,[n],0),{need}_rates))",
            f"[keeps]*INDEX({need}_rates,[n])",
            f"IF({possible},SUM(MMULT(INDEX(Matrix_before_horizon,[n],0),{need}_rates)),NA())",
        )
        for number, text in enumerate(texts, 1):
            name = f"{need}_reserve_{number}"
            reserves[name] = Step(f"{need}, reserve {number}", text, percent(3), name)
    steps_table(page, numbers | reserves, _SIZE)
