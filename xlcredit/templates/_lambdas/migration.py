"""XC.SEMIMARKOV_PHI and XC.RELIABILITY.

A model becomes a Markov chain whose states are a grade and an age in it. A matrix has one age for each grade. Figures
for every state are then stepped forward once, and each loan looks its own up.
"""

from xlcredit._measures import FRACTION, Measure
from xlcredit.migration.grades import (
    AGENCY_DEFAULTS,
    DEFAULT_AFTER_DAYS,
    DEFAULT_WORDS,
    REPAID_WORDS,
    WITHDRAWN_WORDS,
    WRITTEN_OFF_WORDS,
)
from xlcredit.templates._lambdas.source import checked, declared, lined_up, optional, words
from xlcredit.templates._standalone.markov import ROW_GAP
from xlcredit.udfs._solved import PERIODS

PHI_ARGUMENTS = ("model", "t", "from_grade", "to_grade", "age", "start")
RELIABILITY_ARGUMENTS = ("model", "t", "from_grade", "age", "start", "default_grades")
MOST_STATES = 600
_ELAPSED, _DURATION = Measure(0, 1e6, whole=True), Measure(1, 1e6, whole=True)
# The engine drops or renames these in a matrix.
_NOT_GRADES = {
    "",
    *WITHDRAWN_WORDS,
    *AGENCY_DEFAULTS,
    "total",
    "totals",
    "sum",
    "rowsum",
    "rowtotal",
    "grandtotal",
    "check",
}

_FILLED = 'LAMBDA(model,FILTER(model,CHOOSECOLS(model,1)&CHOOSECOLS(model,2)<>""))'
_IS_TABLE = """LAMBDA(model,IF(COLUMNS(model)=4,
    XC.Z_JOIN(TAKE(model,1))=",from,to,duration,hazard,",FALSE))"""
_GRADES = f"""LAMBDA(model,LET(
    side,XC.Z_KEY(CHOOSECOLS(DROP(model,1),1)),
    names,IF(XC.Z_IS_TABLE(model),UNIQUE(VSTACK(side,XC.Z_KEY(CHOOSECOLS(DROP(model,1),2)))),
        IF(ROWS(model)<>COLUMNS(model),#VALUE!,IF(ISNUMBER(INDEX(model,1,1)),SEQUENCE(ROWS(model))&"",
            IF(SUM(IF(side=TRANSPOSE(XC.Z_KEY(DROP(TAKE(model,1),0,1))),0,1))=0,
                IF(ROWS(UNIQUE(side))=ROWS(side),side,#VALUE!),#VALUE!)))),
    odd,SUM(MAKEARRAY(ROWS(names),1,LAMBDA(i,j,IF(XC.Z_AMONG(XC.Z_WORD(XC.Z_AT(names,i)),{words(_NOT_GRADES)}),1,0)))),
    IF(OR(odd>0,ROWS(names)<2),#VALUE!,names)))"""
_FROM_MATRIX = f"""LAMBDA(model,size,LET(
    edge,ROWS(model)-size,
    moves,MAKEARRAY(size,size,LAMBDA(i,j,XC.Z_NUMBER(INDEX(model,i+edge,j+edge),0,101))),
    sums,MMULT(moves,SEQUENCE(size,1,1,0)),
    IF(ISERROR(SUM(moves)),SUM(moves),IF(MAX(ABS(sums/IF(MAX(sums)>10,100,1)-1))>{ROW_GAP},#NUM!,moves/sums))))"""
_FROM_HAZARDS = f"""LAMBDA(model,grades,LET(
    count,ROWS(model)-1,
    source,MAKEARRAY(1,count,LAMBDA(i,k,XC.Z_PLACE(XC.Z_KEY(INDEX(model,k+1,1)),grades))),
    target,MAKEARRAY(1,count,LAMBDA(i,k,XC.Z_PLACE(XC.Z_KEY(INDEX(model,k+1,2)),grades))),
    span,MAKEARRAY(1,count,LAMBDA(i,k,{checked("INDEX(model,k+1,3)", _DURATION)})),
    chance,MAKEARRAY(1,count,LAMBDA(i,k,{checked("INDEX(model,k+1,4)", FRACTION)})),
    ages,MAX(span)+0*SUM(span)+0*SUM(chance),
    size,ROWS(grades)*ages,
    IF(size>{MOST_STATES},#NUM!,IF(ROWS(UNIQUE(TRANSPOSE((source*{MOST_STATES}+target)*{MOST_STATES}+span)))<count,#VALUE!,LET(
        states,SEQUENCE(size),
        grade,INT((states-1)/ages)+1,
        period,states-(grade-1)*ages,
        used,MAKEARRAY(size,1,LAMBDA(s,j,MIN(INDEX(period,s,1),MAX(IF(source=INDEX(grade,s,1),span,0))))),
        moves,MMULT(IF(grade=source,1,0)*IF(used=span,1,0)*chance,
            IF(TRANSPOSE((target-1)*ages+1)=TRANSPOSE(states),1,0)),
        leave,MMULT(moves,SEQUENCE(size,1,1,0)),
        older,IF(states+IF(period<ages,1,0)=TRANSPOSE(states),1,0),
        IF(MAX(leave)>1+{ROW_GAP},#NUM!,moves/IF(leave>1,leave,1)+IF(leave>1-1E-12,0,1-leave)*older))))))"""
_CHAIN = """LAMBDA(model,grades,
    IF(XC.Z_IS_TABLE(model),XC.Z_FROM_HAZARDS(model,grades),XC.Z_FROM_MATRIX(model,ROWS(grades))))"""
# The state of a loan, or #NUM! if no loan stays so long in its grade.
_STATE = f"""LAMBDA(chain,ages,grade,age,start,LET(
    spent,{optional("age", _ELAPSED, 0)}+0*{optional("start", _ELAPSED, 0)},
    first,(grade-1)*ages,
    least,IF(spent=0,1,MIN(MAKEARRAY(MIN(spent,ages),1,LAMBDA(k,j,INDEX(chain,first+k,first+MIN(k+1,ages)))))),
    IF(least<1E-12,#NUM!,first+MIN(spent+1,ages))))"""
_TIMES = f"""LAMBDA(t,SORT(UNIQUE(MAKEARRAY(ROWS(t)*COLUMNS(t)+1,1,LAMBDA(k,j,
    IF(k=1,0,IFERROR({checked("XC.Z_AT(t,k-1)", PERIODS)},0)))))))"""
# A block of rows for each of the times, which begin with 0.
_PATH = """LAMBDA(first,step,times,IF(ROWS(times)=1,first,REDUCE(first,SEQUENCE(ROWS(times)-1),LAMBDA(path,k,
    VSTACK(path,REDUCE(TAKE(path,-ROWS(first)),SEQUENCE(INDEX(times,k+1,1)-INDEX(times,k,1)),
        LAMBDA(block,n,MMULT(block,step))))))))"""
# The first day past due of a grade such as Current, 31-60, 90+ or over 90, and otherwise -1.
_FIRST_DAY = """LAMBDA(name,LET(
    bare,SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(name,"days",""),"dpd",""),"to","-"),
    band,SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(bare,"morethan",">"),"over",">"),"above",">"),"+","-"),
    IF(name="current",0,
        IFERROR(IF(LEFT(band,1)=">",VALUE(MID(band,2,9))+1,VALUE(LEFT(band,FIND("-",band,2)-1))),-1))))"""
_DEFAULTS = f"""LAMBDA(grades,named,LET(
    size,ROWS(grades),
    list,SUBSTITUTE(XC.Z_JOIN(named),";",","),
    given,list<>",",
    begins,MAKEARRAY(size,1,LAMBDA(i,j,XC.Z_FIRST_DAY(INDEX(grades,i,1)))),
    in_days,SUM(IF(begins>=0,IF(begins<=1,1,0),0))>0,
    marked,MAKEARRAY(size,1,LAMBDA(i,j,LET(name,INDEX(grades,i,1),IF(IF(given,ISNUMBER(FIND(","&name&",",list)),
        OR(AND(in_days,INDEX(begins,i,1)>={DEFAULT_AFTER_DAYS}),
        XC.Z_AMONG(name,{words(DEFAULT_WORDS)}),XC.Z_AMONG(XC.Z_WORD(name),{words(WRITTEN_OFF_WORDS)}))),1,0)))),
    last,MAX(MAKEARRAY(size,1,LAMBDA(i,j,IF(XC.Z_AMONG(XC.Z_WORD(INDEX(grades,i,1)),{words(REPAID_WORDS)}),0,i)))),
    IF(given,IF(SUM(marked)=LEN(list)-LEN(SUBSTITUTE(list,",",""))-1,marked,NA()),
        IF(AND(XC.Z_AMONG("d",grades),SUM(IF(grades={words("efgh")},1,0))>0),NA(),
            IF(SUM(marked)>0,marked,IF(SEQUENCE(size)=last,1,0))))))"""


def _solved(first: str, step: str, result: str, *others: str) -> str:
    """Return the body that steps the rows `first` forward. `figure(k,g,row_no)` is then a figure of loan k.

    It starts from grade g, or with g = 0 from the loan's own.
    """
    arguments = ("t", "from_grade", "age", "start", *others)
    needed = "&".join(f"XC.Z_AT(in_{name},k)" for name in ("t", "from_grade", *others))
    columns = "&".join(f"XC.Z_IN_COLUMN(in_{name},k)" for name in arguments)
    fixed = ",".join(f"ROWS(in_{name})*COLUMNS(in_{name})=1" for name in ("t", "from_grade", *others))
    body = f"""LET(
        table,XC.Z_FILLED(in_model),
        grades,XC.Z_GRADES(table),
        size,ROWS(grades),
        chain,XC.Z_CHAIN(table,grades),
        ages,ROWS(chain)/size,
        grade_of,INT((SEQUENCE(1,ROWS(chain))-1)/ages)+1,
        first,{first},
        times,XC.Z_TIMES(in_t),
        path,XC.Z_PATH(first,{step},times),
        place,LAMBDA(name,XC.Z_PLACE(XC.Z_KEY(name),grades)),
        blank,LAMBDA(k,OR({needed}="",AND(NOT(AND({fixed})),{columns}=""))),
        figure,LAMBDA(k,g,row_no,IF(blank(k),"",LET(
            block,XC.Z_PLACE({checked("XC.Z_AT(in_t,k)", PERIODS)},times)-1,
            own,IF(g=0,place(XC.Z_AT(in_from_grade,k)),g),
            state,XC.Z_STATE(chain,ages,own,XC.Z_AT(in_age,k),XC.Z_AT(in_start,k)),
            MIN(INDEX(path,block*ROWS(first)+row_no,state),1)))),
        has_from,XC.Z_GIVEN(in_from_grade),
        IF(ROWS(in_model)*COLUMNS(in_model)<4,#VALUE!,IF(ISERROR(ages+SUM(first)),ages+SUM(first),{result})))"""
    return lined_up(arguments, body)


_PHI = _solved(
    "IF(SEQUENCE(size)=grade_of,1,0)",
    "TRANSPOSE(chain)",
    """LET(to,LAMBDA(k,IF(blank(k),1,place(XC.Z_AT(in_to_grade,k)))),
        IF(XC.Z_GIVEN(in_to_grade),
            IF(has_from,MAKEARRAY(down,over,LAMBDA(i,j,figure(i+j-1,0,to(i+j-1)))),
                IF(loans=1,MAKEARRAY(size,1,LAMBDA(i,j,figure(1,i,to(1)))),
                    MAKEARRAY(loans,size,LAMBDA(i,j,figure(i,j,to(i)))))),
            IF(has_from,MAKEARRAY(loans,size,LAMBDA(i,j,figure(i,0,j))),
                IF(loans=1,MAKEARRAY(size,size,LAMBDA(i,j,figure(1,i,j))),#VALUE!))))""",
    "to_grade",
)
_RELIABILITY = _solved(
    "1-MMULT(TRANSPOSE(XC.Z_DEFAULTS(grades,in_default_grades)),IF(SEQUENCE(size)=grade_of,1,0))",
    "TRANSPOSE(chain)*first",
    "IF(has_from,MAKEARRAY(down,over,LAMBDA(i,j,figure(i+j-1,0,1))),MAKEARRAY(loans,size,LAMBDA(i,j,figure(i,j,1))))",
)
DEFINITIONS = {
    "XC.SEMIMARKOV_PHI": declared("SEMIMARKOV_PHI", _PHI, PHI_ARGUMENTS),
    "XC.RELIABILITY": declared("RELIABILITY", _RELIABILITY, RELIABILITY_ARGUMENTS),
    "XC.Z_GIVEN": 'LAMBDA(x,IF(ROWS(x)*COLUMNS(x)=1,XC.Z_AT(x,1)<>"",TRUE))',
    "XC.Z_JOIN": 'LAMBDA(cells,REDUCE(",",cells,LAMBDA(list,x,IF(x="",list,list&XC.Z_KEY(x)&","))))',
    "XC.Z_FILLED": _FILLED,
    "XC.Z_IS_TABLE": _IS_TABLE,
    "XC.Z_GRADES": _GRADES,
    "XC.Z_FROM_MATRIX": _FROM_MATRIX,
    "XC.Z_FROM_HAZARDS": _FROM_HAZARDS,
    "XC.Z_CHAIN": _CHAIN,
    "XC.Z_STATE": _STATE,
    "XC.Z_TIMES": _TIMES,
    "XC.Z_PATH": _PATH,
    "XC.Z_FIRST_DAY": _FIRST_DAY,
    "XC.Z_DEFAULTS": _DEFAULTS,
}
