"""XC.PD_LOGIT.

Every kind of model first becomes a table with a row for each term: its predictor, its level (blank for a slope), its
coefficient, and the least and the greatest value allowed.
"""

from collections.abc import Iterator

from xlcredit._measures import NUMBER
from xlcredit._text import bare_key, key
from xlcredit.scoring.kenya_logit import PUBLISHED_MODELS
from xlcredit.scoring.model import BLANK, INTERCEPT, LogitModel
from xlcredit.templates._lambdas.source import MOST_LOANS, checked, constant, declared, words
from xlcredit.templates._standalone.pasted_model import LOGIT_COLUMNS
from xlcredit.templates._standalone.steps import number

ARGUMENTS = ("applicants", "model", "headers")
_INTERCEPT = key(INTERCEPT)
_LOW, _HIGH = number(NUMBER.low), number(NUMBER.high)


def _terms(model: LogitModel) -> Iterator[tuple[object, ...]]:
    yield _INTERCEPT, "", model.intercept, 1, 1
    for predictor in model.predictors:
        name = key(predictor.name)
        if not predictor.levels:
            yield name, "", predictor.slope, *predictor.limits
        for spelling, level in (
            {level: level for level in predictor.levels} | dict(predictor.spellings)
        ).items():
            yield name, key(spelling), predictor.levels[level], 0, 0


def _published() -> str:
    text = "NA()"
    for name, model in PUBLISHED_MODELS.items():
        text = f'IF(name="{bare_key(name)}",{constant(_terms(model))},{text})'
    return f"LAMBDA(model,LET(name,XC.Z_WORD(model),{text}))"


_OTHER_HEADERS = {
    key(other): key(predictor.name)
    for model in PUBLISHED_MODELS.values()
    for predictor in model.predictors
    for other in predictor.other_names
}
_TABLE = f"""LAMBDA(model,LET(
    headed,XC.Z_KEY(INDEX(model,1,2))="coefficient",
    strange,IF(headed,SUM(MAKEARRAY(1,COLUMNS(model),LAMBDA(i,j,
        IF(XC.Z_AMONG(XC.Z_KEY(INDEX(model,1,j)),{words(["", *map(key, LOGIT_COLUMNS)])}),0,1)))),COLUMNS(model)-2),
    body,IF(headed,DROP(model,1),model),
    filled,FILTER(body,CHOOSECOLS(body,1)&CHOOSECOLS(body,2)<>""),
    IF(strange>0,#VALUE!,MAKEARRAY(ROWS(filled),5,LAMBDA(i,j,LET(
        term,XC.Z_KEY(INDEX(filled,i,1)),
        cut,FIND("=",term&"=",2),
        CHOOSE(j,LEFT(term,cut-1),MID(term,cut+1,255),{checked("INDEX(filled,i,2)", NUMBER)},{_LOW},{_HIGH})))))))"""
_LIST = f"""LAMBDA(model,MAKEARRAY(ROWS(model)*COLUMNS(model),5,LAMBDA(i,j,
    CHOOSE(j,IF(i=1,"{_INTERCEPT}","x"&(i-1)),"",{checked("XC.Z_AT(model,i)", NUMBER)},{_LOW},{_HIGH}))))"""
# Each predictor must have exactly one term that applies: its slope, its level, or its term for a blank or a code.
_ONE_APPLICANT = f"""LAMBDA(terms,places,same,table,row_no,LET(
    applies,MAKEARRAY(ROWS(terms),1,LAMBDA(k,j,IF(INDEX(places,k,1)=0,1,LET(
        x,INDEX(table,row_no,INDEX(places,k,1)),
        level,INDEX(terms,k,2),
        code,"(code"&SUBSTITUTE(x&"",",",".")&")",
        coded,SUM(IF(CHOOSECOLS(terms,1)=INDEX(terms,k,1),IF(CHOOSECOLS(terms,2)=code,1,0),0)),
        IF(level="",IF(OR(x="",coded>0),0,1),IF(OR(IF(x="","{BLANK}",XC.Z_KEY(x))=level,code=level),1,0)))))),
    adds,MAKEARRAY(ROWS(terms),1,LAMBDA(k,j,INDEX(terms,k,3)*IF(INDEX(applies,k,1)=0,0,
        IF(OR(INDEX(places,k,1)=0,INDEX(terms,k,2)<>""),1,
            XC.Z_NUMBER(INDEX(table,row_no,INDEX(places,k,1)),INDEX(terms,k,4),INDEX(terms,k,5)))))),
    score,SUM(adds),
    IF(ISERROR(score),score,IF(SUM(ABS(MMULT(same,applies)-1))>0,NA(),1/(1+EXP(MIN(-score,700)))))))"""
_BODY = f"""LET(
    published,ROWS(in_model)*COLUMNS(in_model)=1,
    bare,AND(NOT(published),MIN(ROWS(in_model),COLUMNS(in_model))=1),
    terms,IF(published,XC.Z_PUBLISHED(XC.Z_AT(in_model,1)),IF(bare,XC.Z_LIST(in_model),XC.Z_TERMS(in_model))),
    width,COLUMNS(in_applicants),
    table,MAKEARRAY(ROWS(in_applicants),width,LAMBDA(i,j,
        IF(ROWS(in_applicants)*width=1,XC.Z_AT(in_applicants,1),INDEX(in_applicants,i,j)))),
    apart,SUM(IF(in_headers="",0,1))>0,
    texts,SUM(MAKEARRAY(1,width,LAMBDA(i,j,LET(x,INDEX(table,1,j),
        IF(ISTEXT(x),IF(AND(x<>"",ISERROR(VALUE(x))),1,0),0))))),
    skip,IF(bare,IF(AND(texts=width,ROWS(table)>1),1,0),IF(apart,0,1)),
    heads,MAKEARRAY(1,width,LAMBDA(i,j,IF(bare,"x"&j,LET(
        head,XC.Z_KEY(IF(apart,XC.Z_AT(in_headers,j),INDEX(table,1,j))),
        IF(published,IFERROR(INDEX({constant([list(_OTHER_HEADERS.values())])},1,
            XMATCH(head,{constant([list(_OTHER_HEADERS)])})),head),head))))),
    names,CHOOSECOLS(terms,1),
    places,MAKEARRAY(ROWS(terms),1,LAMBDA(k,j,LET(name,INDEX(terms,k,1),IF(name="{_INTERCEPT}",0,
        IF(SUM(IF(heads=name,1,0))>1,#VALUE!,XC.Z_PLACE(name,heads)))))),
    same,IF(names=TRANSPOSE(names),1,0),
    faults,0*SUM(places)+0*SUM(CHOOSECOLS(terms,3))
        +IF(SUM(IF(names="{_INTERCEPT}",1,0))=1,0,NA())
        +IF(ROWS(UNIQUE(names&"="&CHOOSECOLS(terms,2)))<ROWS(terms),#VALUE!,0)
        +IF(IF(bare,ROWS(terms)-1,IF(apart,ROWS(in_headers)*COLUMNS(in_headers),width))=width,0,#VALUE!)
        +IF(ROWS(table)>skip,0,NA()),
    IF(ROWS(in_applicants)>{MOST_LOANS}+1,#NUM!,IF(ISERROR(faults),faults,
        MAKEARRAY(ROWS(table)-skip,1,LAMBDA(i,j,LET(
            filled,SUM(MAKEARRAY(1,width,LAMBDA(m,n,IFERROR(IF(INDEX(table,i+skip,n)="",0,1),1)))),
            total,IFERROR(XC.Z_AMONG(XC.Z_WORD(INDEX(table,i+skip,1)),{{"total","totals","subtotal","grandtotal"}}),FALSE),
            IF(filled=0,"",IF(total,NA(),XC.Z_LOGIT(terms,places,same,table,i+skip)))))))))"""

DEFINITIONS = {
    "XC.PD_LOGIT": declared("PD_LOGIT", _BODY, ARGUMENTS),
    "XC.Z_PUBLISHED": _published(),
    "XC.Z_TERMS": _TABLE,
    "XC.Z_LIST": _LIST,
    "XC.Z_LOGIT": _ONE_APPLICANT,
}
