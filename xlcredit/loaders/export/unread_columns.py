"""The columns that no field reads. Each is shown to be harmless, or becomes a doubt with the amount at stake."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcredit._arrays import Bools, Floats
from xlcredit._measures import AMOUNT, Measure
from xlcredit._text import bare_key, key, listed, quoted
from xlcredit.loaders.export import headers
from xlcredit.loaders.export.balances import SIDES
from xlcredit.loaders.export.content import few_words, figures, holds_codes, holds_dates, mostly, rows_with
from xlcredit.loaders.export.currencies import CONVERTED, code_of
from xlcredit.loaders.export.fields import ARREARS, holds_currencies, is_new
from xlcredit.loaders.export.reading import (
    Reading,
    map_or_ignore,
    mapped,
    money,
    sampled,
    spread_rows,
    toml_text,
)
from xlcredit.loaders.export.statuses import ACTIVE, CLOSED, TROUBLED, WRITTEN_OFF, meaning_of, rows_meaning
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS, band_days
from xlcredit.portfolio.loans import DAYS_PER_MONTH, HEADERS, Loans
from xlcredit.tables.arrow import ArrowColumn, encode
from xlcredit.tables.cells import label
from xlcredit.tables.columns import Column
from xlcredit.tables.non_data_rows import is_number
from xlcredit.tables.reading import Words
from xlcredit.tables.table import Doubt
from xlcredit.tables.units import currency_in

_DAYS = Measure(-36_500, 36_500, "count")
_LONGEST_ARREARS = 7_300
_NO = r"^(n|no|not .*|false|f|nil|none|null|n/a|[-0., ]+|لا|performing|pl)$"
_STAGE = re.compile(r"(?:stage|stg|st|s|المرحله|مرحله)0?([123])|(stage)(i{1,3})")
_PERSONAL = headers.Hint(
    "single, married, divorced, widow*, employed, unemployed, retired, male, female, staff"
)
_WRITTEN_OFF = (
    "written off",
    "written-off",
    "write off",
    "write-off",
    "writeoff",
    "charged off",
    "charge off",
    "مشطوب",
)


def judge_columns(reading: Reading, loans: Loans, currency: str, used: Collection[str]) -> dict[str, str]:
    """Add a doubt for each unread column that may matter. Return what each of the others holds, by its header.

    `used` are the headers that a scoring model reads.
    """
    predictors = {column for header in used for column in reading.table.matches(header)}
    unread = [
        _Unread(reading, loans, currency, column) for column in reading.unread if column not in predictors
    ]
    amounts = [(c.column, c.sample) for c in unread if c.sample is not None and np.nansum(np.abs(c.sample))]
    harmless = dict.fromkeys((column.name for column in predictors), "a predictor of the scoring model")
    for column in unread:
        if doubt := next(column.doubts(amounts), None):
            reading.table.doubts.append(doubt)
        else:
            harmless[column.column.name] = column.kind
    _check_grades_for_write_offs(reading, loans)
    return harmless


def _check_grades_for_write_offs(reading: Reading, loans: Loans) -> None:
    for name in ("grade", "loan_class") if reading.lacks("status") else ():
        if (grades := getattr(loans, name)) is not None:
            rows = rows_meaning(
                Words(grades.codes, list(grades.labels)), WRITTEN_OFF, reading.settings.statuses
            )
            if (rows := rows & (loans.balance > 0)).any():
                column = reading.mapping[name]
                reading.doubt(
                    f"{quoted(column.name)} shows {reading.stake(rows)} as written off, "
                    "but they stay in the exposure. To "
                    f"take them out, add --map {name}={quoted(column.name)} --map "
                    f"status={quoted(column.name)}. To keep "
                    "them, add --map status=none.",
                    mapped("status", column),
                    column,
                )


@dataclass
class _Unread:
    reading: Reading
    loans: Loans
    currency: str
    column: Column

    @cached_property
    def words(self) -> Words | None:
        return few_words(self.column)

    @cached_property
    def sample(self) -> Floats | None:
        """Its figures in the sampled rows, if it holds figures."""
        return figures(self.reading.table, sampled(self.column))

    @cached_property
    def days(self) -> Floats:
        return self.loans.numbers("days_past_due", 0)

    @property
    def kind(self) -> str:
        if not self.column.sample(1) and self.column.blank().all():
            return "nothing"
        if holds_dates(self.reading.table, self.column):
            return "dates that are not needed"
        if self.sample is not None and "balance" in self.reading.chosen:
            return "figures, but the settings choose the balance, and it shows no further arrears"
        if self.sample is not None:
            return "figures that show no other balance and no further arrears"
        return "text that shows no other currency, status or stage"

    def doubts(self, amounts: list[tuple[Column, Floats]]) -> Iterator[Doubt]:
        """Yield what may be lost by leaving the column unread, the gravest first."""
        yield from self._currencies()
        if not headers.OTHER_TIME(self.column):
            yield from self._write_offs()
            yield from self._marks()
            if self.words is not None:
                yield from self._sides(self.words)
                yield from self._stages(self.words)
                yield from self._statuses(self.words)
                yield from self._defaults(self.words)
                yield from self._bands(self.words)
            if self.sample is not None:
                yield from self._exchange_rates()
                yield from self._arrears(self.sample)
                yield from self._balances(self.sample, amounts)
            else:
                yield from self._dates()
                yield from self._repeated_ids()
        if is_new(self.column, self.reading.settings):
            message = (
                "is not among the known_columns of the settings, so it is not read. Map it, "
                "or add it to that list."
            )
            yield Doubt(f"The column {quoted(self.column.name)} {message}", column=self.column.name)

    def _doubt(self, holds: str, rows: Bools, name: str, advice: str = "") -> Iterator[Doubt]:
        """Yield a doubt, if some loan that owes something is affected and the user has not left the field out."""
        left_out = name in self.reading.chosen and name not in self.reading.mapping
        if not left_out and (rows := rows & (self.loans.balance > 0)).any():
            yield Doubt(
                f"The column {quoted(self.column.name)} was not read, but seems to hold {holds}. At stake: "
                f"{self.reading.stake(rows)}. {advice or map_or_ignore(name, self.column)}",
                "" if advice else mapped(name, self.column),
                self.column.name,
            )

    def _marks(self) -> Iterator[Doubt]:
        """Yield a doubt about marks that would raise a loan's stage, if they could be read."""
        column, reading = self.column, self.reading

        def headed(name: str) -> bool:
            return reading.lacks(name) and any(column in reading.table.matches(h) for h in HEADERS[name])

        advice = "To read it, write {} in it. If it does not matter, list it in ignore_columns."
        if headed("restructured"):
            yield from self._doubt(
                "marks of restructured loans", self._marked, "restructured", advice.format("yes or no")
            )
        elif headers.RESTRUCTURED(column) and reading.lacks("restructured"):
            yield from self._doubt("marks of restructured loans", self._marked, "restructured")
        elif headed("watchlist"):
            yield from self._doubt(
                "marks of the watch list", self._marked, "watchlist", advice.format("yes or no")
            )
        elif re.search("ifrs|ecl|impair", key(column.name)) and headed("stage"):
            yield from self._doubt("IFRS 9 stages", self._marked, "stage", advice.format("1, 2 or 3"))

    def _currencies(self) -> Iterator[Doubt]:
        if headers.OTHER_CURRENCY(self.column) or not holds_currencies(self.column) or self.words is None:
            return
        held = self.loans.currency
        codes = np.array([*(code_of(word, self.currency) for word in self.words.labels), ""])[
            self.words.codes
        ]
        differs = (codes != "") & (
            codes != (self.currency if held is None else np.array(held.labels)[held.codes])
        )
        balance = self.reading.mapping["balance"].name
        if headers.SECURITY(self.column):
            advice = "Give each security's value in the currency of its loan, and list this column in ignore_columns."
            yield from self._doubt(
                "other currencies", differs & (self.loans.numbers("collateral_value") > 0), "", advice
            )
        elif not (CONVERTED.search(balance) or currency_in(balance)):
            yield from self._doubt("other currencies", differs, "currency")

    def _exchange_rates(self) -> Iterator[Doubt]:
        balance = self.reading.mapping["balance"].name
        settled = "currency" in self.reading.mapping or CONVERTED.search(balance) or currency_in(balance)
        if headers.EXCHANGE_RATE(self.column) and not settled:
            rates = figures(self.reading.table, self.column)
            advice = "Add a column of currencies and set exchange_rates, or list this one in ignore_columns."
            if rates is not None:
                yield from self._doubt("rates of exchange", (rates > 0) & (rates != 1), "currency", advice)

    def _sides(self, words: Words) -> Iterator[Doubt]:
        sides = {SIDES.get(key(word)) for word in words.labels}
        in_letters = {key(word) for word in words.labels} <= {"c", "d"}
        if sides == {"debit", "credit"} and not (
            in_letters and re.search("grade|rat|class", self.column.name.lower())
        ):
            credit = rows_with(words, lambda word: SIDES[key(word)] == "credit")
            yield from self._doubt("marks of debit and credit", credit, "debit_credit")

    def _write_offs(self) -> Iterator[Doubt]:
        column, settings = self.column, self.reading.settings
        if headers.WRITE_OFF(column):
            how = f'add --map status={quoted(column.name)} and name its words, as in statuses.Y = "{WRITTEN_OFF}"'
            advice = (
                f"To take them out of the exposure, {how}. If it does not matter, list it in ignore_columns."
            )
            yield from self._doubt("write-offs", self._marked, "status", advice)
        elif self.words is not None:
            yield from self._doubt(
                "write-offs", rows_meaning(self.words, WRITTEN_OFF, settings.statuses), "status"
            )
        elif self.sample is None and (found := column.containing(*_WRITTEN_OFF)).size:
            yield from self._doubt("write-offs", np.bincount(found, minlength=len(column)) > 0, "status")

    def _statuses(self, words: Words) -> Iterator[Doubt]:
        settings = self.reading.settings
        if headers.OTHER_STATUS(self.column):
            return
        meanings = {meaning_of(word, settings.statuses) for word in words.labels}
        if ACTIVE in meanings and mostly(words, lambda word: meaning_of(word, settings.statuses)):
            troubled = rows_meaning(words, TROUBLED, settings.statuses) & (self.days <= DEFAULT_AFTER_DAYS)
            troubled &= self.loans.days_past_due is not None
            yield from self._doubt(
                "statuses", rows_meaning(words, CLOSED, settings.statuses) | troubled, "status"
            )
        elif (
            re.search("status|حال", key(self.column.name))
            and self.reading.lacks("status")
            and len(words.labels) > 1
            and not any(map(_PERSONAL, words.labels))
            and not mostly(words, _stage)
        ):
            usual = np.bincount(words.codes[words.codes >= 0]).argmax()
            names = listed(map(quoted, words.labels), 6)
            advice = (
                f"Add --map status={quoted(self.column.name)} and say what each means, as in "
                f'statuses.{toml_text(words.labels[usual])} = "{ACTIVE}". If it does not matter, '
                "list it in ignore_columns."
            )
            rows = (words.codes >= 0) & (words.codes != usual)
            yield from self._doubt(f"statuses that are not known: {names}", rows, "status", advice)

    def _stages(self, words: Words) -> Iterator[Doubt]:
        bare = set(words.labels) <= {"1", "2", "3"}
        if not words.labels or not (bare or mostly(words, _stage)):
            return
        given = np.array([*(int(word) if bare else _stage(word) for word in words.labels), 0])[words.codes]
        by_days = 1 + (self.days > self.reading.settings.stage2_days) + (self.days > DEFAULT_AFTER_DAYS)
        # Many things are coded 1, 2 and 3. Stages are never better than the arrears allow, and mostly equal them.
        follows = (given >= by_days).all() and (by_days == 3).any() and (given == by_days).mean() >= 0.6
        if not bare or follows or headers.STAGE(self.column):
            worse = given > np.maximum(by_days, self.loans.numbers("stage", 1))
            yield from self._doubt("IFRS 9 stages that are worse than the arrears show", worse, "stage")

    def _defaults(self, words: Words) -> Iterator[Doubt]:
        if headers.TROUBLE(self.column) and len(words.labels) <= 3 and self.loans.days_past_due is not None:
            advice = (
                "Give these loans their class in a column Classification, or list this one in ignore_columns."
            )
            yield from self._doubt(
                "defaults that the arrears do not show", self._marked & ~self._troubled, "", advice
            )

    @property
    def _marked(self) -> Bools:
        """The rows that have anything but a blank, a zero or a no."""
        texts = ArrowColumn("", self.column.texts())
        return ~texts.blank() & ~texts.matching(_NO)

    @property
    def _troubled(self) -> Bools:
        troubled: Bools = (self.days >= DEFAULT_AFTER_DAYS) | (self.loans.numbers("stage") == 3)
        return troubled

    def _bands(self, words: Words) -> Iterator[Doubt]:
        bands = [band_days(word) for word in words.labels]
        edges = {band[0] for band in bands if band} & {1, 30, 31, 60, 61, 90, 91, 180, 181}
        if (
            mostly(words, band_days)
            and (headers.ARREARS(self.column) or len(edges) > 1)
            and not self._other_figure
        ):
            first = np.array([*(band[0] if band else 0 for band in bands), 0])[words.codes]
            yield from self._doubt("bands of days past due", first > self.days + 1, "loan_class")

    @property
    def _other_figure(self) -> bool:
        return headers.OTHER_FIGURE(self.column) and not headers.ARREARS(self.column)

    def _arrears(self, sample: Floats) -> Iterator[Doubt]:
        column, known = self.column, self.loans.days_past_due is not None
        hinted, in_days, in_counts = headers.ARREARS(column), headers.DAYS(column), headers.COUNTS(column)
        amount = (
            headers.BALANCE(column) or headers.OTHER_AMOUNT(column) or headers.AMOUNTS(_without_due(column))
        )
        if re.search(r"\d", column.name) and (known or hinted):
            return
        if hinted and in_days and not amount:
            if (days := figures(self.reading.table, column, _DAYS)) is not None:
                holds = "more days past due than were read" if known else "days past due"
                yield from self._doubt(
                    holds, np.abs(days) > self.days + DAYS_PER_MONTH * known, "days_past_due"
                )
        elif known and self.days.any():
            return
        elif _looks_like_days(sample) and not amount and not in_counts and not self._other_figure:
            if (days := figures(self.reading.table, column, _DAYS)) is not None:
                yield from self._doubt("days past due", days > 0, "days_past_due")
        elif hinted and (in_counts or amount or bare_key(column.name) in ("arrears", "overdue", "pastdue")):
            values = figures(self.reading.table, column)
            unseen = (
                None
                if values is None
                else (values > 0) & (known or not (self.loans.grade or self.loans.loan_class))
            )
            advice = "Add a column of days past due, or list this one in ignore_columns."
            if unseen is not None:
                holds = "arrears, though no loan is read as past due"
                yield from self._doubt(
                    holds, unseen, "months_past_due", "" if in_counts and not amount else advice
                )

    def _balances(self, sample: Floats, amounts: list[tuple[Column, Floats]]) -> Iterator[Doubt]:
        reading, column = self.reading, self.column
        if "balance" in reading.chosen or headers.DAYS(column) or headers.OTHER_FIGURE(column):
            return
        own = figures(reading.table, sampled(reading.mapping["balance"]))
        if own is None or currency_in(column.name) not in (
            "",
            currency_in(reading.mapping["balance"].name),
            self.currency,
        ):
            return
        other, late = headers.OTHER_AMOUNT(column), headers.ARREARS(column)
        if (
            late
            and not other
            and not headers.COUNTS(column)
            and (headers.AMOUNTS(column) or headers.BALANCE(column))
        ):
            # Arrears that are a part of the balance cannot be larger than it.
            if 10 * np.count_nonzero((sample > np.abs(own)) & (own != 0)) > np.count_nonzero(sample > 0):
                names = f"{toml_text(reading.mapping['balance'].name)}, {toml_text(column.name)}"
                yield from self._second_balance(
                    "arrears that are not in the balance", f"balance_columns = [{names}]"
                )
            return
        parts = [part for c, part in amounts if c is not column]
        parts.append(self.loans.numbers("accrued_interest", 0)[spread_rows(len(column))])
        total = any(part.any() and _equal(sample, own + np.nan_to_num(part)) for part in parts)
        above = np.nanmean(np.abs(sample) >= np.abs(own)) == 1 and not headers.AMOUNTS(column)
        alike = (
            above and np.nansum(np.abs(sample)) <= 1.25 * np.nansum(np.abs(own)) and len(np.unique(own)) > 2
        )
        if (
            not other
            and not late
            and (headers.BALANCE(column) or total or alike)
            and not self._is_own_currency()
        ):
            yield from self._second_balance("another balance", mapped("balance", column))

    def _is_own_currency(self) -> bool:
        """Beside a converted balance, a plain one is the same loan in its own currency."""
        balance = self.reading.mapping["balance"].name
        return self.loans.currency is not None and bool(CONVERTED.search(balance) or currency_in(balance))

    def _second_balance(self, holds: str, fix: str) -> Iterator[Doubt]:
        reading, taken = self.reading, self.reading.mapping["balance"]
        values = figures(reading.table, self.column, AMOUNT)
        if values is None or (own := figures(reading.table, taken, AMOUNT)) is None:
            return
        if np.nansum(np.abs(values)) and not any(
            _equal(np.abs(values), np.abs(same)) for same in (own, reading.balance)
        ):
            yield Doubt(
                f"The balance is read from {quoted(taken.name)}, which adds up to {money(np.nansum(own))}. The column "
                f"{quoted(self.column.name)} seems to hold {holds}, and adds up to {money(np.nansum(values))}. Confirm "
                f"the choice with --map balance={quoted(taken.name)}, or set {fix}.",
                fix,
                self.column.name,
                of_total=True,
            )

    def _dates(self) -> Iterator[Doubt]:
        column, reading = self.column, self.reading
        if headers.ARREARS(column) and reading.lacks(*ARREARS) and holds_dates(reading.table, column):
            yield from self._doubt("the dates on which arrears began", ~column.blank(), "arrears_since")
        elif (
            headers.MATURITY(column)
            and not (headers.OTHER_AMOUNT(column) or headers.IDENTIFIER(column))
            and reading.lacks("remaining_months", "maturity_date")
            and holds_dates(reading.table, column)
        ):
            yield from self._doubt("dates of maturity", ~column.blank(), "maturity_date")

    def _repeated_ids(self) -> Iterator[Doubt]:
        """With no id, a loan that is listed once for each of its guarantors would count each time."""
        column = self.column
        if not self.reading.lacks("loan_id") or headers.OTHER_OWNER(column) or not holds_codes(column):
            return
        if any(is_number(label(cell)) for cell in column.sample(1)) or holds_dates(
            self.reading.table, column
        ):
            return
        codes, different = encode(column.texts())
        first = np.unique(codes, return_index=True)[1][codes]
        again = (first != np.arange(len(codes))) & ~column.blank()
        same = again & (self.loans.balance == self.loans.balance[first])
        if (
            4 * len(different) > len(codes)
            and same.sum() == again.sum()
            and len(np.unique(self.loans.balance)) > 1
        ):
            yield from self._doubt("ids of loans that are listed more than once", same, "loan_id")


def _without_due(column: Column) -> str:
    return re.sub("due", "", column.name, flags=re.IGNORECASE)


def _stage(word: str) -> int:
    found = _STAGE.fullmatch(bare_key(word))
    return 0 if found is None else int(found[1]) if found[1] else len(found[3])


def _looks_like_days(sample: Floats) -> bool:
    """Days past due are whole, their commonest value is 0, and some loans are more than a month late."""
    days = np.nan_to_num(sample)
    values, counts = np.unique(days, return_counts=True)
    if values[0] != 0 or (values % 1).any() or not DAYS_PER_MONTH < values[-1] <= _LONGEST_ARREARS:
        return False
    in_fifties = len(values) > 3 and not (values % 50).any()
    return bool(counts[0] == counts.max() and counts[0] >= 0.1 * len(days) and not in_fifties)


def _equal(left: Floats, right: Floats) -> bool:
    return bool(np.allclose(np.nan_to_num(left), np.nan_to_num(right), rtol=1e-9, atol=0.011))
