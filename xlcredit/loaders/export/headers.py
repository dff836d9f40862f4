"""Lists the words that hint at a header's meaning, where it is none of a field's usual spellings.

A hint never decides alone: the column's content must agree with it.
"""

import re

from xlcredit._text import plain_words
from xlcredit.tables.columns import Column


class Hint:
    """Tests whether a header has any of some words. A star stands for the rest of a word."""

    def __init__(self, words: str) -> None:
        stems = (re.escape(plain_words(word)) + r"\w*" * word.endswith("*") for word in words.split(", "))
        self._pattern = re.compile(rf"\b(?:ال)?(?:{'|'.join(stems)})\b")

    def __call__(self, column: Column | str) -> bool:
        return bool(self._pattern.search(plain_words(column if isinstance(column, str) else column.name)))


ARREARS = Hint(
    "arrear*, arr, arrs, delinq*, dlq, delq, overdue, over due, od, o d, past due, pastdue, late, unpaid, missed, "
    "behind, delay*, excess, default, aging, ageing, dpd, ndia, dia, odd, تأخير, تأخر, متأخر*, malimbikizo, kuchelewa"
)
DAYS = Hint("day, days, dys, dpd, ndia, dia, أيام, يوم, siku")
COUNTS = Hint("month, months, mths, mos, week, weeks, instal*, inst, payments, cycle*, أقساط, أشهر, miezi")
INSTALMENTS = Hint("instal*, inst, insts, payments, emis, أقساط")
OTHER_TIME = Hint(
    "prev*, prior, last, past month, opening, begin*, bf, b f, max*, worst, highest, peak, avg, average, ever, times, "
    "hist*, ago, orig*, initial, next, expected, projected, bureau, crb, jan, feb, mar, apr, may, jun, jul, aug, sep, "
    "oct, nov, dec, january, february, march, april, june, july, august, september, october, november, december, "
    "سابق*, أصلي*"
)
BALANCE = Hint(
    "bal, balance*, outstanding, outst*, os, o s, exposure, owed, owing, ead, olb, رصيد, قائم, salio, deni"
)
AMOUNTS = Hint(
    "amount, amt, value, principal, total, utili*, drawn, debt, payoff, pay off, due, مبلغ, قيمة, kiasi"
)
PART_OF_BALANCE = Hint("not due, not yet due, undue, not overdue, not in arrears, غير المستحق, غير مستحق")
OTHER_AMOUNT = Hint(
    "interest, int, profit, penalt*, fee*, charge*, insur*, saving*, deposit*, share*, checking, avail*, undrawn, "
    "unutili*, limit, approved, sanction*, disburs*, granted, request*, applied, funded, paid, repaid, pay, "
    "repayment*, instal*, emi, provision*, ecl, allowance, impairment, suspen*, collateral, security, guarant*, "
    "income, salary, fcy, foreign, net, revolving, loan amount, فائدة, فوائد, مخصص*, ضمان*"
)
OTHER_FIGURE = Hint(
    "age, term, tenor, tenure, duration, score, rate, pct, percent, ratio, code, id, no, number, num, count, year*, "
    "yrs, month*, grace, branch, ltv, dti, frequency, freq, since, period, zip, phone, points"
)
LOAN = Hint(
    "loan, ln, account, acct, acc, ac, a c, contract, facility, agreement, deal, arrangement, قرض, حساب, عقد, mkopo"
)
IDENTIFIER = Hint("id, identifier, no, nbr, num, number, ref, reference, key, code, رقم, namba, nambari")
OTHER_OWNER = Hint(
    "customer, cust, client, member, borrower, officer, product, type, branch, gl, ledger, parent, group, settlement, "
    "repayment, saving*, status, purpose, class, cycle, of, currency, عميل"
)
CURRENCY = Hint("currency, currencies, ccy, cur, curr, crncy, cy, fx, denom*, عملة, sarafu")
OTHER_CURRENCY = Hint(
    "income, salary, reporting, report, base, local, home, functional, settlement, repayment"
)
SECURITY = Hint("collateral, coll, security, guarantee, ضمان*")
EXCHANGE_RATE = Hint("exchange rate, exch rate, ex rate, fx rate, conversion rate, سعر الصرف")
SIDE = Hint("dr, cr, d c, c d, dc, drcr, crdr, debit, sign, side, indicator, ind, مدين, دائن, طبيعة")
STATUS = Hint("status, stat, sts, state, standing, condition, حالة, وضع, hali")
OTHER_STATUS = Hint(
    "marital, employ*, kyc, customer, client, member*, residen*, insur*, collateral, security, verif*, approval, "
    "personal, home, housing, legal, checking, saving*, staff, tax, time, اجتماعية"
)
WRITE_OFF = Hint(
    "write off*, writeoff*, written off, writtenoff, charge off*, charged off, chargeoff*, w off, woff, wo, شطب, مشطوب*"
)
STAGE = Hint("stage*, staging, stg, ifrs*, ecl, مرحلة")
TROUBLE = Hint(
    "npl, npa, non performing, nonperforming, non accrual, nonaccrual, impaired, in default, default flag"
)
RESTRUCTURED = Hint("restruct*, reschedul*, forbear*, forborne, renegotiat*, جدولة")
MATURITY = Hint("maturity, matures, mat, expiry, expiration, expires, end date, final due, استحقاق")
SNAPSHOT = Hint("date, dt, month, period, time, snapshot, تاريخ, شهر, tarehe, mwezi")
EVENT = Hint(
    "orig*, disburs*, open*, start, grant*, issue*, approv*, appli*, book*, loan date, value date, matur*, mat, "
    "expir*, birth, dob, due, pay*, paid, join*, first, last, next, since, review, clos*"
)
MONTHLY = Hint("monthly, month, mth, mthly, pm, p m, شهري*, mwezi")
INTEREST_RATE = Hint("interest, int, rate, فائدة, riba")
LOAN_SHEET = Hint(
    "loan*, overdraft*, od, ods, card*, advance*, mortgage*, facilit*, lease*, financ*, قروض, mikopo"
)
