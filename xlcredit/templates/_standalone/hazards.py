"""Default curves and reserve 1 by time in grade, from a pasted table of hazards or a pasted Markov matrix.

A state is a grade and an age in it. A figure t periods ahead of a state is the figure t - 1 periods ahead of where
the loan goes next: to age 0 of another grade, or to the next age of its own. So only the ages that a loan can reach
within the horizon need a row, however long the table of hazards is.
"""

from collections.abc import Callable

from xlcredit.loaders.history.spec import PERIOD_MONTHS
from xlcredit.sheets import COUNT, GENERAL, TEXT, Area, Book, Fact, Page, decimals, percent
from xlcredit.sheets.pages import Content
from xlcredit.sheets.paging import paginate
from xlcredit.templates._entries import first_failure, form, guarded
from xlcredit.templates._parts import Rows, alert, first_fault, formula
from xlcredit.templates._standalone import grade_names, markov
from xlcredit.templates._standalone.basel import capital_steps
from xlcredit.templates._standalone.markov import PERIODS, ROW_GAP, across
from xlcredit.templates._standalone.steps import Step, steps_table, working_page

SHEETS = {
    "Hazard working": "Nothing to type. The grades of the hazards, and the curves of a loan just arrived.",
    "Hazard steps": "Nothing to type. A row for each grade and age, and a column for each period ahead.",
    "Markov working": "Nothing to type. The same curves from the pasted Markov matrix.",
}
MOST_GRADES = 10
# The reserve needs the one-year PD, up to twelve periods, of each age that is reached at the horizon.
_AGES = PERIODS + 12 + 1
_FIVE = decimals(5)
_FIGURES = {
    "default": "The probability of having defaulted",
    "year": "The same, with default as it is for capital",
    "capital": "The expected capital rate",
    "provisions": "The expected provision rate",
}
_ROW_COUNT = 'SUMPRODUCT(MAX(({0}<>"")*ROW({0})))-ROW({1})+1'


def row_count(table: Area) -> str:
    """Return the formula for the rows of a pasted table, with its header."""
    return f"MAX({_ROW_COUNT.format(table.column(0), table.cell(0))},1)"


def figure(kind: str, case: int, t: str) -> str:
    """Return `default`, `capital` or `provisions` after `t` periods, for the loan on the sheet Fit.

    Case 0 has just arrived in its grade, case 1 has its time in the grade, and case 2 follows the Markov matrix.
    """
    if case == 1:
        return f"INDEX(Aged_{kind},1,{t}+1)"
    table, grades = (
        (f"Arrived_{kind}", "History_grades") if case == 0 else (f"Markov_{kind}", "Markov_grades")
    )
    return f'INDEX({table},{t}+1,MATCH(Grade_now&"",{grades},0))'


def working(book: Book) -> None:
    """Lay out the sheets. They define `Hazard_fault`, `Markov_fault` and `Class_fault`."""
    for column, name in enumerate(("from", "to", "duration", "chance"), 1):
        book.define_formula(
            f"Hazard_{name}", f"INDEX(Hazards,2,{column}):INDEX(Hazards,Hazard_rows,{column})"
        )
    page = working_page(book, "Hazard working", "Working from the hazards", (18, *[11] * 11))
    lengths = ";".join(f'"{period}",{12 // months}' for period, months in PERIOD_MONTHS.items())
    year = Fact(
        "Periods in a year", formula(f"VLOOKUP(Period,{{{lengths}}},2,FALSE)"), COUNT, "Periods_a_year"
    )
    form(page, "Time", [year])
    page.heading("The table's grades, in their order")
    names = _grades_in_order(page)
    page.heading("Grades")
    grades = grade_names.grades_table(
        page, [formula(names["grade"].cell(row).fixed) for row in range(MOST_GRADES)]
    )
    book.define("History_grades", grades["grade"])
    # The sheet of steps reads these tables, and they read it, a period at a time.
    arrived = {
        kind: Area(page.name, page.row + 3 + place * (PERIODS + 4), 1, PERIODS + 1, MOST_GRADES)
        for place, kind in enumerate(_FIGURES)
    }
    steps = _states(book, grades, names["last"], arrived)
    for kind, heading in _FIGURES.items():
        page.heading(f"{heading}, from age 0")
        rows: Rows = [
            [t, *(formula(str(steps[f"{kind}_{t}"].cell(grade * _AGES))) for grade in range(MOST_GRADES))]
            for t in range(PERIODS + 1)
        ]
        page.table(["Periods", *across(grades["grade"])], rows, [TEXT, _FIVE])
        book.define(f"Arrived_{kind}", arrived[kind])
        book.define(f"Aged_{kind}", steps[f"{kind}_0"].cell(MOST_GRADES * _AGES).column(0, PERIODS + 1))
    fault = first_failure(
        [*_table_checks(book, names["grade"], steps), *grade_names.grade_checks(grades, "Hazards")]
    )
    fault = first_fault("Hazards_stale", otherwise=f'IFERROR({fault},"Hazards: a cell holds an error.")')
    book.define("Hazard_fault", alert(page, fault, row=2))
    ended = f'({steps["name"]}=Grade_now&"")*({steps["age"]}<Time_in_grade)*({steps["stay"]}=0)'
    too_old = [
        (f"SUMPRODUCT({ended})=0", "Under this model no loan stays so long in that grade. Check the periods.")
    ]
    book.define("Age_fault", alert(page, f'IFERROR({first_failure(too_old)},"")'))
    markov_grades = _markov(book)
    classes = f'AND({grade_names.has_classes(grades)},OR(Markov_fault<>"",{grade_names.has_classes(markov_grades)}))'
    book.define(
        "Class_fault",
        alert(page, first_failure([(f"OR(Fit_exposure=0,{classes})", grade_names.UNKNOWN_CLASS)])),
    )
    paginate(page)


def _grades_in_order(page: Page) -> dict[str, Area]:
    """List the grades.

    As in the engine, those that loans move from come first. The extra last row shows that there are too many.
    """

    def first_new(column: str) -> str:
        unseen = f'ISNA(MATCH({column}&"",[grade^],0))*(Hazard_rows-ROW({column})+ROW(INDEX(Hazards,1,1)))'
        return f"IFERROR(MOD(Hazard_rows-SUMPRODUCT(MAX({unseen})),Hazard_rows),0)"

    name = 'IF([from]>0,INDEX(Hazard_from,[from]),IF([to]>0,INDEX(Hazard_to,[to]),""))&""'
    last = 'IFERROR(SUMPRODUCT(MAX((Hazard_from&""=[grade])*Hazard_duration)),0)'
    steps = {
        "from": Step("Next new row of from", first_new("Hazard_from"), COUNT),
        "to": Step("Next new row of to", first_new("Hazard_to"), COUNT),
        "grade": Step("Name of the grade", name, TEXT),
        "last": Step("Its last duration", last, COUNT),
    }
    return steps_table(page, steps, MOST_GRADES + 1)


def _states(book: Book, grades: dict[str, Area], last: Area, arrived: dict[str, Area]) -> dict[str, Area]:
    """Add a block of ages for each grade, and a last block for the loan on the sheet Fit, from its own age."""
    page = working_page(book, "Hazard steps", "Steps by grade and age", (8, 12))
    page.gap()
    page.text("The last block is the loan on the sheet Fit. Only the first columns are set to print.", "note")
    states = [(block, age) for block in range(MOST_GRADES + 1) for age in range(_AGES)]
    own = formula(f'IFERROR(MATCH(Grade_now&"",{grades["grade"]},0),1)')
    steps = {
        "n": Step("Number", [own if block == MOST_GRADES else block + 1 for block, _ in states], COUNT),
        "name": Step("Grade", f"INDEX({grades['grade']},[n])", TEXT),
        "age": Step(
            "Age",
            [formula(f"N(Time_in_grade)+{age}") if b == MOST_GRADES else age for b, age in states],
            COUNT,
        ),
        "duration": Step("Duration", f"MIN([age]+1,INDEX({last},[n]))", COUNT),
    }
    for to in range(MOST_GRADES):
        name = grades["grade"].cell(to)
        chance = f'SUMPRODUCT((Hazard_from&""=[name])*(Hazard_to&""={name})*(Hazard_duration=[duration]),Hazard_chance)'
        header = formula(f'IF({name}="","","To "&{name})')
        steps[f"to_{to}"] = Step(header, f'IF(OR([duration]=0,{name}=""),0,{chance})', _FIVE)
    hazards = f"[to_0:to_{MOST_GRADES - 1}]"
    steps["leave"] = Step("Leaves", f"SUM({hazards})", _FIVE)
    steps["stay"] = Step("Stays", "IF([leave]>1-1E-12,0,1-[leave])", _FIVE)

    def add(kind: str, start: str, reach: int, finish: Callable[[str], str] = str) -> None:
        """Add the columns for 0 to PERIODS ahead, in the rows whose age and t add up to no more than `reach`."""
        for t in range(PERIODS + 1):
            onward = (
                f"SUMPRODUCT({hazards},{arrived[kind].row(t - 1)})/MAX([leave],1)+[stay]*[{kind}_{t - 1}+]"
            )
            cell = formula(f'IF([name]="",0,{finish(onward) if t else start})')
            cells: list[Content] = [cell if age + t <= reach else None for _, age in states]
            steps[f"{kind}_{t}"] = Step(f"{kind.capitalize()} at {t}", cells, _FIVE)

    add("default", f"INDEX({grades['default']},[n])", PERIODS, lambda text: f"IF([default_0]=1,1,{text})")
    add("year", f"INDEX({grades['capital_default']},[n])", _AGES - 1, lambda text: f"IF([year_0]=1,1,{text})")
    for key, step in capital_steps("rate", f"INDEX([year_0:year_{PERIODS}],Periods_a_year+1)").items():
        cells = [formula(str(step.cells)) if age <= PERIODS else None for _, age in states]
        steps[key] = Step(step.header, cells, step.style)
    add("capital", "[rate]", PERIODS)
    add("provisions", f"N(INDEX({grades['provision']},[n]))", PERIODS)
    columns = steps_table(page, steps, len(states))
    page.frozen = (columns["n"].top, 3)
    page.print_area = Area(page.name, 0, 0, page.row, columns["stay"].left + 1)
    return columns


def _table_checks(book: Book, names: Area, steps: dict[str, Area]) -> list[tuple[str, str]]:
    header = book.names["Hazards"].row(0).column(0, 5)
    words = '&","&'.join(str(header.column(column)) for column in range(header.width))
    moves = 'Hazard_from&"|"&Hazard_to&"|"&Hazard_duration'
    return [
        (
            f'AND({words}="from,to,duration,hazard,",Hazard_rows>1)',
            "Hazards: paste a table with the four columns from, to, duration and hazard, and its header row.",
        ),
        (
            "AND(COUNT(Hazard_duration,Hazard_chance)=2*(Hazard_rows-1),COUNT(INDEX(Hazards,0,4))=Hazard_rows-1,"
            'SUMPRODUCT((Hazard_from="")+(Hazard_to=""))=0)',
            "Hazards: each row needs two grades and two numbers.",
        ),
        (
            "AND(MIN(Hazard_duration)>=1,SUMPRODUCT(Hazard_duration-INT(Hazard_duration))=0)",
            "Hazards: a duration must be a whole number, 1 or more.",
        ),
        ("AND(MIN(Hazard_chance)>=0,MAX(Hazard_chance)<=1)", "Hazards: a hazard must be from 0 to 1."),
        (
            f"SUMPRODUCT(MATCH({moves},{moves},0))=Hazard_rows*(Hazard_rows-1)/2",
            "Hazards: two rows give the same move at the same duration. Clear the old table before you paste.",
        ),
        (f'{names.cell(MOST_GRADES)}=""', f"Hazards: this edition takes up to {MOST_GRADES} grades."),
        (
            f"MAX({steps['leave']})<=1+{ROW_GAP}",
            "Hazards: those of one grade and duration sum to more than 1.",
        ),
    ]


def _markov(book: Book) -> dict[str, Area]:
    page = working_page(book, "Markov working", "Working from the Markov matrix", (18, *[11] * 11))
    page.heading("Grades")
    names = [
        formula(f'IF({row}<Markov_rows,INDEX(Markov_matrix,{row + 1},1)&"","")')
        for row in range(1, MOST_GRADES + 1)
    ]
    grades = grade_names.grades_table(page, names)
    book.define("Markov_grades", grades["grade"])
    book.define_formula(
        "Markov_chances", "INDEX(Markov_matrix,2,2):INDEX(Markov_matrix,Markov_rows,Markov_rows)"
    )
    page.heading("The matrix, with each row rescaled to sum to 1")
    steps = {
        "n": Step("Number", range(1, MOST_GRADES + 1), COUNT),
        "sum": Step(
            "Sum as pasted",
            "IF([n]<Markov_rows,SUM(INDEX(Markov_matrix,[n]+1,0))-N(INDEX(Markov_matrix,[n]+1,1)),1)",
            _FIVE,
        ),
        "same": Step(
            "Header agrees",
            f'IF([n]<Markov_rows,INDEX(Markov_matrix,1,[n]+1)&""=INDEX({grades["grade"]},[n]),TRUE)',
            GENERAL,
        ),
    }
    for to, header in enumerate(across(grades["grade"]), 1):
        chance = f"IF(MAX([n],{to})<Markov_rows,INDEX(Markov_matrix,[n]+1,{to + 1})/[sum],0)"
        steps[f"to_{to}"] = Step(header, chance, _FIVE)
    columns = steps_table(page, steps, MOST_GRADES)
    moves = columns["to_1"].column(0, MOST_GRADES)
    checks = [
        (
            f"AND(Markov_rows>2,Markov_rows<={MOST_GRADES + 1})",
            f"Markov matrix: paste from 2 to {MOST_GRADES} grades.",
        ),
        (
            f"AND({columns['same']})",
            "Markov matrix: it needs the same grades, in the same order, above and beside it.",
        ),
        (
            "AND(COUNT(Markov_chances)=(Markov_rows-1)^2,MIN(Markov_chances)>=0)",
            "Markov matrix: each cell needs a probability.",
        ),
        (f"SUMPRODUCT(--(ABS({columns['sum']}-1)>{ROW_GAP}))=0", "Markov matrix: each row must sum to 1."),
        *grade_names.grade_checks(grades, "Markov matrix"),
        ('ISNUMBER(MATCH(Grade_now&"",Markov_grades,0))', "Markov matrix: it lacks the loan's grade."),
    ]
    fault = f'IFERROR({first_failure(checks)},"Markov matrix: a cell holds an error.")'
    book.define("Markov_fault", alert(page, first_fault("Markov_matrix_stale", otherwise=fault), row=2))

    def add(kind: str, table: Callable[[Page, Area, Area, Area], Area], start: Area) -> Area:
        page.heading(_FIGURES[kind])
        book.define(f"Markov_{kind}", body := table(page, moves, grades["grade"], start))
        return body

    add("default", markov.default_curves, grades["default"])
    year = add("year", markov.default_curves, grades["capital_default"])
    page.heading("The need in each grade")
    needs = {
        "n": steps["n"],
        "pd": Step("One-year PD", guarded("Markov_fault", f"INDEX({year},Periods_a_year+1,[n])"), percent(3)),
        **capital_steps("rate", "[pd]"),
        "provision": Step("Provision rate", f"N(INDEX({grades['provision']},[n]))", percent(3)),
    }
    rates = steps_table(page, needs, MOST_GRADES)
    add("capital", markov.expected, rates["rate"])
    add("provisions", markov.expected, rates["provision"])
    paginate(page)
    return grades
