"""What the name of a grade means. The engine is asked about the usual names, and its answers become a table."""

from collections.abc import Sequence

from xlcredit.capital.provisions import class_of_grade, regulatory_default
from xlcredit.capital.regimes import regime_named
from xlcredit.migration.default_grades import named_default
from xlcredit.migration.grades import means_no_grade
from xlcredit.sheets import COUNT, PERCENT, TEXT, Area, Book, Page, Style, one_of
from xlcredit.sheets.pages import Content
from xlcredit.sheets.styles import CENTRED
from xlcredit.templates._entries import listed_in, restrict
from xlcredit.templates._parts import Rows, formula
from xlcredit.templates._standalone.basel import basel_figures
from xlcredit.templates._standalone.steps import Step, steps_table

REGIME = "kenya"
USUAL_GRADES = (
    *(grade + sign for grade in ("AAA", "AA", "A", "BBB", "BB", "B", "CCC") for sign in ("+", "", "-")),
    *("CC", "C", "D", "SD", "RD", "DD", "DDD", "Default", "Defaulted"),
    *("Normal", "Performing", "Pass", "Watch", "Watch list", "Special mention"),
    *("Substandard", "Doubtful", "Loss", "NPL", "Non performing"),
    *("Written off", "Write off", "Charged off", "Charge off"),
    *("Current", "1-30", "31-60", "61-90", "31-90", "91-180", "181-360", "90+", "91+", "180+", "360+"),
    *("Repaid", "Prepaid", "Paid", "Paid off", "Fully paid", "Closed", "Matured", "Settled"),
    *("NR", "WR", "WD", "Withdrawn", "Not rated", "Unrated"),
)
# Such as 120+ or "over 90", which may mean default. A plain number is a grade.
_LIKE_A_BAND = (
    'OR(AND(ISNUMBER(FIND(LEFT([key]&" ",1),"0123456789")),LEN([key])>2),LEFT([key],1)=">",'
    'LEFT([key],4)="over",LEFT([key],5)="above",LEFT([key],8)="morethan")'
)
_SPARE_ROWS = 10
_YES, _NO = "Yes", "No"


def key_of(grade: str) -> str:
    return f'SUBSTITUTE(SUBSTITUTE({grade}&""," ",""),"_","")'


def class_of(grade: str) -> str:
    """Return the formula for a grade's Kenyan class, or #N/A."""
    found = f"INDEX(Known_classes,MATCH({key_of(grade)},Known_keys,0))"
    return f'IF({found}="",NA(),{found})'


def provision_rate(loan_class: str) -> str:
    return f"VLOOKUP({loan_class},Provision_rates,2,FALSE)"


def lookups(book: Book, asset_classes: Sequence[str]) -> None:
    note = "The engine's own figures. Add your grades at the end of the last table."
    page = book.page("Lookups", "Basel figures, classes and grades", note, widths=(24, *[13] * 7))
    basel_figures(page, asset_classes)
    regime = regime_named(REGIME)
    page.heading("Central Bank of Kenya classes")
    rates = page.table(
        ["Class", "Provision rate"], [[c.name, c.provision] for c in regime.classes], [TEXT, PERCENT]
    )
    book.define("Provision_rates", rates)
    book.define("Class_names", rates.column(0))
    page.heading("Names of grades")
    page.text(
        "For the curves, default is any grade so marked, or else the last one. For capital and reserves, a class "
        "past 90 days is default too.",
        "note",
    )
    rows: Rows = []
    for grade in USUAL_GRADES:
        place = class_of_grade(grade, regime)
        flags = (
            named_default(["Current", grade])[1],
            regulatory_default(regime).of([grade])[0],
            means_no_grade(grade),
        )
        rows.append(
            [grade, None if place is None else regime.names[place], *(_YES if f else _NO for f in flags)]
        )
    for _ in range(_SPARE_ROWS):
        rows.append([None] * 5)
    key = formula(key_of("A{r}"))
    body = page.table(
        [
            "Grade",
            "Class",
            "Default for the curves",
            "Default for capital",
            "Has left the book",
            "Without spaces",
        ],
        [[*row, key] for row in rows],
        [Style("@", "input", "left"), TEXT.input, *[CENTRED.input] * 3, TEXT],
        names=["", "Known_classes", "Known_defaults", "Known_capital_defaults", "Known_exits", "Known_keys"],
    )
    restrict(page, body.column(1), listed_in("Class_names"))
    restrict(page, body.column(2, 3), one_of((_YES, _NO)))


def grades_table(page: Page, names: Sequence[Content]) -> dict[str, Area]:
    """Add a row for each of a model's grades, of which the last may be blank, and return the columns.

    They include `grade`, `default` and `capital_default` (each 1 or 0), and `provision`, which may be blank.
    """

    def marked(column: str) -> str:
        return f'IF([known]=0,0,IF(INDEX({column},[known])="{_YES}",1,0))'

    known = 'IFERROR(MATCH([key],Known_keys,0),IFERROR(MATCH(SUBSTITUTE([key],"-",""),Known_keys,0),0))'
    rate = f'IF([known]=0,"",IFERROR({provision_rate("INDEX(Known_classes,[known])")},""))'
    steps = {
        "n": Step("Number", range(1, len(names) + 1), COUNT),
        "grade": Step("Grade", names, TEXT),
        "key": Step("Without spaces", key_of("[grade]"), TEXT),
        "known": Step("Row in Lookups", f'IF([key]="",0,{known})', COUNT),
        "named": Step("Named as default", marked("Known_defaults"), COUNT),
        "past_due": Step("Past 90 days", marked("Known_capital_defaults"), COUNT),
        "held": Step("On the book", f'IF([key]="",0,1-{marked("Known_exits")})', COUNT),
        "default": Step(
            "Default for the curves",
            "IF(SUM([named*])>0,[named],IF([n]=SUMPRODUCT(MAX([held*]*[n*])),1,0))",
            COUNT,
        ),
        "capital_default": Step("Default for capital", "IF(SUM([past_due*])>0,[past_due],[default])", COUNT),
        "provision": Step("Provision rate", rate, PERCENT),
        "unknown": Step("Unknown band", f"IF(AND([known]=0,{_LIKE_A_BAND}),1,0)", COUNT),
    }
    return steps_table(page, steps, len(names))


def grade_checks(grades: dict[str, Area], source: str) -> list[tuple[str, str]]:
    keys = grades["key"]
    return [
        (f"SUM({grades['unknown']})=0", f"{source}: add each band of days at the end of the sheet Lookups."),
        (
            f'SUMPRODUCT(({keys}<>"")*(MATCH({keys},{keys},0)<>{grades["n"]}))=0',
            f"{source}: a grade is named twice, or with different spaces.",
        ),
        (
            f'OR(COUNTIF({keys},"D")=0,SUMPRODUCT(COUNTIF({keys},{{"E","F","G","H"}}))=0)',
            f"{source}: the grades go on past D, so rename them, and call the default grade Default.",
        ),
    ]


def has_classes(grades: dict[str, Area]) -> str:
    """Return the condition that every grade has a provision rate."""
    return f'COUNT({grades["provision"]})=SUMPRODUCT(--({grades["key"]}<>""))'


UNKNOWN_CLASS = "A grade has no Kenyan class. Add it at the end of the sheet Lookups."
