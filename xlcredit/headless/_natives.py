"""Excel's own functions that we calculate, and what each expects of its arguments.

A function is listed only if the tests hold its results against an independent calculation. Any other is
named as not calculated.

Each letter of a signature stands for an argument, and those in brackets repeat:

    v  one value. Given an array, the function works on each cell. In an ordinary formula saved by Excel, a
       range here means its cell in the formula's own row or column
    t  one value, read as text
    c  one value, read as a criterion such as ">5%". `_conditions` has these functions
    r  a range
    l  a range, or the same range on a run of sheets
    j  a range, read as text
    s  a range to search, where blank rows at the end cannot matter
    a  an array: arithmetic on ranges here is done cell by cell, even in an ordinary formula
    n  an array, in which whatever is not a number counts as 0
    p  whatever the caller expects, because the argument is passed on as the result
"""

ONE_VALUE = "vtc"
ARRAY = "ans"

_BY_SIGNATURE = {
    "(v)": """
        ABS ACOS ADDRESS ASIN ATAN ATAN2 BETA.DIST BETA.INV BETADIST BETAINV BINOM.DIST BINOM.INV BINOMDIST
        CEILING CEILING.MATH CHAR CHIDIST CHIINV CHISQ.DIST CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT COMBIN
        CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T COS COSH CRITBINOM CUMIPMT CUMPRINC DATE DATEDIF DATEVALUE DAY
        DAYS DAYS360 DB DDB DEGREES DOLLAR EDATE EFFECT EOMONTH ERF ERFC ERROR.TYPE EVEN EXP EXPON.DIST
        EXPONDIST F.DIST F.DIST.RT F.INV F.INV.RT FACT FALSE FDIST FINV FISHER FIXED FLOOR FLOOR.MATH FV GAMMA
        GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV GAMMALN HOUR HYPERLINK HYPGEOM.DIST IFERROR IFNA INDIRECT INT
        IPMT ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNONTEXT ISNUMBER ISODD ISOWEEKNUM ISPMT ISTEXT LN
        LOG LOG10 LOGINV LOGNORM.DIST LOGNORM.INV LOGNORMDIST MINUTE MOD MONTH MROUND N NA NEGBINOM.DIST
        NOMINAL NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV NOT NOW NPER
        NUMBERVALUE ODD PERMUT PI PMT POISSON POISSON.DIST POWER PPMT PRICE PV QUOTIENT RADIANS RATE ROUND
        ROUNDDOWN ROUNDUP RRI SECOND SIGN SIN SINH SLN SQRT SQRTPI STANDARDIZE SWITCH SYD T T.DIST T.DIST.2T
        T.DIST.RT T.INV T.INV.2T TAN TANH TDIST TEXT TIME TINV TODAY TRUE TRUNC UNICHAR VALUE WEEKDAY WEEKNUM
        WEIBULL WEIBULL.DIST YEAR YEARFRAC YIELD
    """,
    "(t)": "CLEAN CODE CONCATENATE EXACT LEN LOWER PROPER TRIM UNICODE UPPER",
    "t(v)": "LEFT MID REPT RIGHT",
    "tt(v)": "FIND SEARCH TEXTAFTER TEXTBEFORE",
    "ttt(v)": "SUBSTITUTE",
    "tvv(t)": "REPLACE",
    "(j)": "CONCAT",
    "tv(j)": "TEXTJOIN",
    "(l)": """
        AND AVEDEV AVERAGE AVERAGEA COUNT COUNTA DEVSQ GEOMEAN HARMEAN KURT MAX MAXA MEDIAN MIN MINA OR
        PRODUCT SKEW STDEV STDEV.P STDEV.S STDEVP SUM SUMSQ VAR VAR.P VAR.S VARP XOR
    """,
    "(r)": "COLUMN COLUMNS COUNTBLANK ROW ROWS",
    "(a)": """
        CHOOSECOLS CHOOSEROWS CORREL COVAR COVARIANCE.P COVARIANCE.S DROP FILTER FREQUENCY GROWTH HSTACK
        INTERCEPT LINEST MDETERM MINVERSE MMULT MODE MODE.SNGL PEARSON RSQ SEQUENCE SLOPE SORT SORTBY STEYX
        SUMXMY2 T.TEST TAKE TOCOL TOROW TRANSPOSE TREND UNIQUE VSTACK XIRR
    """,
    "(n)": "SUMPRODUCT",
    "r(v)": """
        INDEX IRR LARGE MIRR OFFSET PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.INC
        QUARTILE QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN
    """,
    "v(r)": "NPV SUBTOTAL",
    "v(a)": "FORECAST FORECAST.LINEAR XNPV",
    "v(s)": "LOOKUP",
    "v(p)": "CHOOSE IF",
    "(vp)": "IFS",
    "vr(v)": "HLOOKUP MATCH RANK RANK.AVG RANK.EQ VLOOKUP",
    "va(v)": "XMATCH",
    "vaap(v)": "XLOOKUP",
    "vv(r)": "NETWORKDAYS WORKDAY",
    "(rc)": "AVERAGEIF COUNTIF COUNTIFS SUMIF",
    "r(rc)": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
}
SIGNATURES = {name: signature for signature, names in _BY_SIGNATURE.items() for name in names.split()}

GIVE_ARRAYS = frozenset(
    """CHOOSECOLS CHOOSEROWS DROP FILTER FREQUENCY HSTACK INDIRECT LINEST MINVERSE MMULT SEQUENCE SORT SORTBY TAKE
    TOCOL TOROW TRANSPOSE TREND UNIQUE VSTACK""".split()  # noqa: SIM905
)
GIVE_REFERENCES = frozenset({"INDEX", "INDIRECT", "OFFSET"})
BY_RANK = frozenset(
    """LARGE MEDIAN MODE MODE.SNGL PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.INC QUARTILE
    QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN""".split()  # noqa: SIM905
)
"""One more number may leave their result as it is, where a million more would not."""
CHANGE_BY_THEMSELVES = frozenset({"NOW", "RAND", "RANDBETWEEN", "TODAY"})
WORK_ON_EACH_CELL = frozenset({"IF", "IFERROR", "IFNA"})
"""The only functions that the engine itself can apply to each cell of an array."""


def expectations(function: str, count: int) -> str:
    """The letters for a call with so many arguments."""
    first, _, repeated = SIGNATURES[function].removesuffix(")").partition("(")
    return (first + repeated * count)[:count]
