"""One loan's ECL, month by month, in formulas. The reader picks the loan."""

import numpy as np

from xlcredit._arrays import Ints
from xlcredit.capital.arrears import MONTHS_TO_DEFAULT
from xlcredit.portfolio.working import NOT_SHOWN, OWN_PD, Working
from xlcredit.report.layout import curves
from xlcredit.report.layout.context import Report, Rows
from xlcredit.sheets import GENERAL, PERCENT, TEXT, Area, Fact, Formula, Page, Style, decimals, percent
from xlcredit.sheets.areas import letters

SHEET = "One loan"
_SAMPLE = 20
_PRINTED_MONTHS = 24
_FINE = percent(4)
_HEADERS = (
    "Month",
    "Chance of a first default",
    "Exposure at that default",
    "LGD",
    "Discount factor",
    "Expected loss",
)
_TOO_MUCH = "This loan's working cannot be shown here, as a floor, a model or a segment's own scenarios set its rates."


def offered(report: Report) -> Ints:
    """Return the loans that a reader may pick: all, or those of an annex with the largest ECL outside default."""
    outlook = report.assessment.outlook
    assert outlook
    if not report.annex:
        return np.arange(len(report.book.loans))
    ecl = np.where(outlook.risk.stage == 3, -1, outlook.risk.ecl)
    largest = np.sort(np.argpartition(-ecl, min(_SAMPLE, len(ecl) - 1))[:_SAMPLE])
    return largest[np.argsort(-ecl[largest], kind="stable")]


def lay_out(report: Report, working: Working) -> None:
    outlook = report.assessment.outlook
    assert outlook
    loans = offered(report)
    if (working.curve == NOT_SHOWN).all():
        return
    curves.lay_out(report, working)
    about = f"Type a loan in the yellow cell. Every figure below is a formula. {report.amounts}"
    page = report.page(SHEET, "One loan's expected credit loss", about, widths=[30, *[15] * 5], one_page=True)
    size = np.where(
        working.curve == NOT_SHOWN, -2, np.where(outlook.risk.stage[loans] == 3, -1, outlook.risk.ecl[loans])
    )
    _facts(report, page, int(loans[size.argmax()]), working)
    own = (working.curve == OWN_PD) & (outlook.risk.stage[loans] < 3)
    months = max([12, *working.months[own].tolist(), *(len(curve.defaults) for curve in working.curves)])
    page.heading("Month by month")
    body = _months(report, page, working, months)
    page.print_area = Area(SHEET, 0, 0, body.top + min(months, _PRINTED_MONTHS), len(_HEADERS))
    _years(page, working, -(-months // 12))
    if report.annex:
        curves.add_sample(report, page, loans, working)


def _facts(report: Report, page: Page, first: int, working: Working) -> None:
    source, ids = "Sample" if report.annex else "Loan", report.book.loans.loan_id
    by_id = ids is not None and bool(ids[first].as_py())
    # MATCH would take * and ? in an id for wildcards.
    row = f'SUMPRODUCT(MAX(({source}_Id=Pick&"")*{source}_Row))' if by_id else "Pick"
    matrix, rate = "ISNUMBER(Its_Matrix_Rate)", f"INDEX({source}_Matrix,Its_Place)"

    def its(label: str, column: str, style: Style, note: str = "") -> Fact:
        return Fact(label, Formula(f"=INDEX({source}_{column},Its_Place)"), style, f"Its_{column}", note)

    page.gap()
    pick = ids[first].as_py() if by_id else int(report.book.loans.row[first])
    where = (
        "It may be any loan in the list at the foot of this sheet."
        if report.annex
        else "It may be any on the Loans sheet."
    )
    cell = page.facts(
        [
            Fact(
                "Loan" if by_id else "Row in file",
                pick,
                Style("@" if by_id else "General", "input", "right"),
                note=where,
            )
        ]
    )
    report.leave_free("Pick", cell)
    has_matrix = f"{source}_Matrix" in report.workbook.names or (report.annex and _has_matrix(report))
    life = "IF(Its_Followed=1,COUNTIF(Curve_No,Its_Curve),Its_Months)" if working.curves else "Its_Months"
    verdict = 'IF(ABS(Its_Sum-Its_ECL)<=0.000001*MAX(1,Its_ECL),"Agrees","Differs")'

    def of_curve(label: str, name: str, formula: str, otherwise: int) -> Fact:
        return Fact(
            label,
            Formula(f"=IF(Its_Curve>0,{formula},{otherwise})" if working.curves else f"={otherwise}"),
            name=name,
        )

    page.facts(
        [
            Fact(
                "Its place in the list",
                Formula(f"=MATCH({row},{source}_Row,0)"),
                GENERAL,
                "Its_Place",
                "#N/A means that no loan has that id.",
            ),
            its(
                "Stage",
                "Stage",
                GENERAL,
                "Stage 1 counts 12 months, stage 2 the whole life, and stage 3 a certain default.",
            ),
            its("Exposure at default today", "EAD", report.money),
            its("LGD", "LGD", PERCENT),
            its("One-year PD", "PD", _FINE, "The chances below also allow for the scenarios."),
            its("Months to run", "Months", GENERAL),
            its("Repayment", "Repayment", GENERAL),
            its("Discount rate", "Rate", PERCENT),
            its("Asset class no.", "Asset_Class", GENERAL),
            its(
                "Curve no.",
                "Curve",
                GENERAL,
                "See Curves. With 0, its own PD is spread evenly over each year.",
            ),
            of_curve("The row before its curve", "Its_Start", "MATCH(Its_Curve,Curve_No,0)-1", 0),
            of_curve("Months in the model's period", "Its_Period", "INDEX(Curve_Period,Its_Start+1)", 1),
            of_curve(
                "Followed past maturity (1 = yes)", "Its_Followed", "INDEX(Curve_Followed,Its_Start+1)", 0
            ),
            Fact(
                "Rate of a provision matrix",
                Formula(f'=IF({rate}="","none",{rate})' if has_matrix else '="none"'),
                _FINE,
                "Its_Matrix_Rate",
            ),
            Fact(
                "Months that count",
                Formula(
                    f"=IF(Its_Curve<0,0,IF(OR(Its_Stage=3,{matrix}),1,IF(Its_Stage=1,MIN(12,{life}),{life})))"
                ),
                GENERAL,
                "Its_Count",
            ),
            Fact(
                "ECL, as the sum of the months", Formula("=SUM(Its_Losses)"), report.money.result, "Its_Sum"
            ),
            its("ECL in the report", "ECL", report.money),
            Fact(
                "Verdict",
                Formula(f'=IF(Its_Curve<0,"Not shown",{verdict})'),
                GENERAL,
                "Its_Verdict",
                Formula(f'=IF(Its_Curve<0,"{_TOO_MUCH}","")'),
            ),
        ]
    )
    verdict_cell = report.workbook.names["Its_Verdict"]
    for text, colour in (("Agrees", "good"), ("Differs", "bad")):
        page.mark(verdict_cell, f'={verdict_cell.here}="{text}"', colour)


def _has_matrix(report: Report) -> bool:
    assert report.assessment.outlook
    return not np.isnan(report.assessment.outlook.risk.matrix_rate[offered(report)]).all()


def _months(report: Report, page: Page, working: Working, months: int) -> Area:
    """Add a row for each month. The columns to the right of the loss hold the steps towards it."""
    first, grades = page.row + 2, curves.late_grades(working)
    last, certain = first + months - 1, "OR(Its_Stage=3,ISNUMBER(Its_Matrix_Rate))"
    left, growth = "(Its_Months-A{r}+1)", "(1+Its_Rate/12)"
    annuity = f"(1-{growth}^(0-{left}))/(1-{growth}^(0-Its_Months))"
    scheduled = (
        f'=IF({left}<=0,0,IF(AND(Its_Repayment="Annuity",Its_Rate>0),{annuity},'
        f'IF(OR(Its_Repayment="Annuity",Its_Repayment="Equal principal"),{left}/Its_Months,1)))'
    )
    headers, share = [*_HEADERS, "Share owed on schedule"], "G{r}"
    if grades >= 0:
        headers += [
            "Period",
            "Month in it",
            "Owed early in period no.",
            "Owed late in it",
            "Owed by its defaults",
        ]
        headers += [
            f"{text} {grade + 1}"
            for grade in range(grades)
            for text in ("Falls into late grade", "Ends, last first:")
        ]
        share = f"IF(Its_Followed=1,INDEX($L${first}:$L${last},H{{r}}),G{{r}})"

    def counted(formula: str) -> Formula:
        return Formula(f'=IF(A{{r}}>Its_Count,"",{formula})')

    # The table of years follows this one, under a heading, the correlation, a header and the weights.
    rows, years_top, count = Rows(), last + 5, len(working.economy.scenarios)
    for month in range(1, months + 1):
        year, within = divmod(month - 1, 12)
        pds, living = (Area(SHEET, years_top + year, 1 + part * count, 1, count).here for part in (0, 1))
        before = f"(1-{pds})^({within}/12)" if within else "1"
        own = f"SUMPRODUCT(Year_Weight*{living}*({before}-(1-{pds})^({within + 1}/12)))"
        chance = f"IF(Its_Curve>0,INDEX(Curve_Default,Its_Start+A{{r}}),{own})" if working.curves else own
        rows.append(
            [
                month,
                counted(f"IF({certain},1,{chance})"),
                counted(f"Its_EAD*IF({certain},1,{share})"),
                counted("IF(ISNUMBER(Its_Matrix_Rate),Its_Matrix_Rate,Its_LGD)"),
                counted(f"IF({certain},1,{growth}^(0-A{{r}}))"),
                counted("B{r}*C{r}*D{r}*E{r}"),
                Formula(scheduled),
                *(_arrears(month, first, last, grades) if grades >= 0 else ()),
            ]
        )
    styles = [
        GENERAL,
        _FINE,
        report.money,
        PERCENT,
        decimals(4),
        report.money,
        _FINE,
        GENERAL,
        GENERAL,
        _FINE,
    ]
    return page.table(headers, rows, styles[: len(headers)], names=["", "", "", "", "", "Its_Losses"])


def _arrears(period: int, first: int, last: int, grades: int) -> list[Formula]:
    """Return one row of the steps that find what a default owes: the balance when its arrears began.

    From the third of these columns on, a row stands for the period with its number.
    """

    def whole(column: str) -> str:
        return f"${column}${first}:${column}${last}"

    def curve(name: str, at: str = "A{r}") -> str:
        return f"IF({at}>COUNTIF(Curve_No,Its_Curve),0,INDEX(Curve_{name},Its_Start+{at}))"

    def owed(test: str, count: str) -> Formula:
        return Formula(f"=SUMIFS({whole('G')},{whole('H')},A{{r}},{whole('I')},{test})/{count}")

    early = f"MAX(1,Its_Period-{MONTHS_TO_DEFAULT})"
    steps, spells = [], []
    for grade in range(grades):
        entry, ends = letters(12 + 2 * grade), letters(13 + 2 * grade)
        steps.append(Formula(f"={curve(f'Entry_{grade + 1}')}*K{{r}}"))
        steps.append(Formula(f"={curve(f'Spell_{grade + 1}', f'({last - first + 2}-A{{r}})')}"))
        if period > 1:
            spells.append(
                f"+SUMPRODUCT({entry}{first}:{entry}{first + period - 2},{ends}{last - period + 2}:{ends}{last})"
            )
    lost = f"({curve('Already')}+{curve('Direct')}*J{{r}}{''.join(spells)})"
    return [
        Formula("=ROUNDUP(A{r}/Its_Period,0)"),
        Formula("=A{r}-(H{r}-1)*Its_Period"),
        owed(f'"<="&{early}', early),
        owed(f'">"&(Its_Period-{MONTHS_TO_DEFAULT})', f"MIN({MONTHS_TO_DEFAULT},Its_Period)"),
        Formula(f"=IF({curve('Total')}=0,0,{lost}/{curve('Total')})"),
        *steps,
    ]


def _years(page: Page, working: Working, years: int) -> None:
    """Add the PD of each year and scenario, for a loan with its own PD."""
    economy, count = working.economy, len(working.economy.scenarios)
    page.heading(
        "For a loan with its own PD: the PD by year and scenario, and the chance of reaching that year"
    )
    pace = "INDEX(R_Pace,Its_Asset_Class)"
    safe, risky = (f"INDEX(R_{name},Its_Asset_Class)" for name in ("Safe", "Risky"))
    correlation = Formula(f"={safe}+({risky}-{safe})*(1-EXP(-{pace}*Its_PD))/(1-EXP(-{pace}))")
    page.facts([Fact("Correlation", correlation, PERCENT, "Its_R")])
    top = page.row + 2

    def pd(year: int, scenario: int) -> Formula:
        severities, own = economy.by_year(economy.scenarios[scenario], np.array([np.nan]))
        if year >= len(severities):
            return Formula("=Its_PD")
        r = "Its_R" if np.isnan(own[0]) else repr(float(own[0]))
        start = "NORMSINV(Its_PD)" + f"/SQRT(1-{r})" * economy.long_run
        moved = f"NORMSDIST({start}+({float(severities[year])!r})*SQRT({r}/(1-{r})))"
        return Formula(f"=IF(OR(Its_PD=0,Its_PD=1),Its_PD,{moved})")

    def living(year: int, scenario: int) -> Formula | int:
        return (
            Formula(f"={letters(1 + count + scenario)}{top + year}*(1-{letters(1 + scenario)}{top + year})")
            if year
            else 1
        )

    rows: Rows = [["Weight", *(Formula(f"=INDEX(Scenario_Weight,{number + 1})") for number in range(count))]]
    rows += [
        [f"Year {year + 1}", *(pd(year, s) for s in range(count)), *(living(year, s) for s in range(count))]
        for year in range(years)
    ]
    names = [scenario.name for scenario in economy.scenarios]
    body = page.table(
        ["Year", *(f"PD: {name}" for name in names), *(f"Reached: {name}" for name in names)],
        rows,
        [TEXT, _FINE],
    )
    page.book.define("Year_Weight", body.row(0).column(1, count))
