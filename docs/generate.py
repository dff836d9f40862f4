"""Rewrite the parts of the manual that come from the code: python -m docs.generate"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import xlcredit.udfs  # noqa: F401 - importing it fills FUNCTIONS
from xlcredit._measures import FRACTION, INTEREST, Measure
from xlcredit.capital.regimes import REGIMES, TIERS, Regime, regime_named
from xlcredit.loaders.history import spec as history
from xlcredit.portfolio.kinds import Choice, Kind
from xlcredit.portfolio.loans import FIELDS, HEADERS
from xlcredit.portfolio.settings import SETTINGS, TABLES, Topic
from xlcredit.udfs._declare import FUNCTIONS, Example, Function

FOLDER = Path(__file__).parent
_GENERATED = re.compile(r"(<!-- Generated .*? -->\n).*?(<!-- End of the generated part. -->)", re.DOTALL)
_TOPICS = ("Scoring", "Validation", "Migration", "Portfolio loss", "Capital and provisions")
_LONGEST_LINE = 100
_HEADERS_SHOWN = 4
_FEWEST_SHARED = 4
_BOOKED = {
    "ecl": "The ECL",
    "ecl_and_reserve": "The ECL, with any provision above it in a reserve",
    "higher": "The higher of the ECL and the provision",
}


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    parts = {
        FOLDER / "functions.md": [_reference()],
        FOLDER / "regulatory-figures.md": [_regimes()],
        FOLDER / "inputs.md": [_loan_fields(), _history_fields()],
        FOLDER / "settings.md": [_settings()],
    }
    return {path: _with(path.read_text(encoding="utf-8"), iter(fresh)) for path, fresh in parts.items()}


def _with(page: str, parts: Iterator[Iterable[str]]) -> str:
    """Return the page with each of its generated parts replaced, in order, by the blocks of the next part."""
    return _GENERATED.sub(
        lambda found: "\n".join([found[1], *(f"{block}\n" for block in next(parts)), found[2]]), page
    )


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (headers, *rows)]
    lines.insert(1, " | ".join(["---"] * len(headers)))
    return "\n".join(f"| {line} |" for line in lines)


def _reference() -> Iterator[str]:
    ordered = sorted(FUNCTIONS.values(), key=lambda function: (_TOPICS.index(function.topic), function.name))
    topics = {topic: list(group) for topic, group in groupby(ordered, lambda function: function.topic)}
    yield _table(["Topic", "Functions"], [(t, ", ".join(map(_link, group))) for t, group in topics.items()])
    for topic, group in topics.items():
        yield f"## {topic}"
        for place, function in enumerate(group):
            yield from _entry(function, group[:place])


def _entry(function: Function, earlier: Sequence[Function]) -> Iterator[str]:
    example = function.example
    yield from (f"### {function.name}", f"`={function.syntax}`", function.summary)
    if function.details:
        yield function.details.strip()
    if function.arguments:
        yield _table(["Argument", "Meaning"], _arguments(function, earlier))
    yield f"```\n{_formula(function)}\n```"
    spills = isinstance(function.call(*example.arguments), list)
    where = f" in row {example.at[0] + 1}, column {example.at[1] + 1}" if spills else ""
    yield f"gives **{_answer(example)}**{where}. Source: {example.source.rstrip('.')}."


def _arguments(function: Function, earlier: Sequence[Function]) -> Iterator[tuple[str, str]]:
    """Yield a row for each argument, but one row for all that an earlier function describes in the same words."""

    def shared(other: Function) -> list[str]:
        described = {(argument.name, argument.help) for argument in other.arguments}
        return [a.name for a in function.arguments if (a.name, a.help) in described]

    twin = max(earlier, key=lambda other: len(shared(other)), default=None)
    names = shared(twin) if twin and len(shared(twin)) >= _FEWEST_SHARED else []
    if twin and names:
        yield _codes(names), f"See {_link(twin)}."
    yield from ((f"`{a.name}`", a.help) for a in function.arguments if a.name not in names)


def _link(function: Function) -> str:
    return f"[`{function.name}`](#{function.name.lower()})"


def _formula(function: Function) -> str:
    arguments = [_literal(argument) for argument in function.example.arguments]
    formula = f"={function.name}({', '.join(arguments)})"
    return formula if len(formula) <= _LONGEST_LINE else formula.replace("; ", ";\n  ")


def _literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        rows = (row if isinstance(row, list | tuple) else [row] for row in value)
        return "{" + "; ".join(",".join(map(_literal, row)) for row in rows) + "}"
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return "" if value is None else str(value).upper()


def _answer(example: Example) -> str:
    if isinstance(example.expected, str):
        return example.expected
    return f"{round(example.expected, min(6, -math.floor(math.log10(example.tolerance)))):.12g}"


def _loan_fields() -> Iterator[str]:
    rows = [
        (
            f"`{name}`",
            _codes(headers[1 : _HEADERS_SHOWN + 1]),
            FIELDS[name].help + _choices(FIELDS[name].kind),
        )
        for name, headers in HEADERS.items()
    ]
    yield _table(["Field", "Some of its headers", "Meaning"], rows)


def _history_fields() -> Iterator[str]:
    fields = history.FIELDS | history.FACTS
    yield _table(
        ["Field", "Headers"], [(f"`{name}`", _codes(headers[1:])) for name, headers in fields.items()]
    )


def _settings() -> Iterator[str]:
    headers = ["Name", "Default", "Meaning"]
    for topic in Topic:
        yield f"## {topic.value}"
        rows = [
            (
                f"`{name}`" + " ★" * setting.by_segment,
                _default(setting.default),
                setting.help + _choices(setting.kind) + _range(setting.kind),
            )
            for name, setting in SETTINGS.items()
            if setting.topic is topic
        ]
        yield _table(headers, rows)
    yield "## Tables"
    yield _table(headers, [(f"`{name}`", "", meaning) for name, meaning in TABLES.items()])


def _codes(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _choices(kind: Kind) -> str:
    return f" Choose from {_codes(kind.names)}." if isinstance(kind, Choice) else ""


def _range(kind: Kind) -> str:
    narrow = isinstance(kind, Measure) and kind.high <= 1e6 and kind not in (FRACTION, INTEREST)
    return f" Its range is {kind.low:,g} to {kind.high:,g}." if narrow and isinstance(kind, Measure) else ""


def _default(value: Any) -> str:
    if value is None or value in ("", ()):
        return ""
    items = value if isinstance(value, tuple) else (value,)
    return f"`{', '.join(f'{item:g}' if isinstance(item, float) else str(item).lower() for item in items)}`"


def _regimes() -> Iterator[str]:
    for name in REGIMES:
        yield from _regime(name, regime_named(name))


def _regime(name: str, regime: Regime) -> Iterator[str]:
    def marked(text: str, figure: str) -> str:
        return f"{text} † {regime.caveats[figure]}" if figure in regime.caveats else text

    def rate(value: float, figure: str) -> str:
        return marked(f"{100 * value:g}%", figure)

    yield f"### `{name}`: {regime.title}"
    yield _table(
        ["Class", "From days past due", "Provision", "Net of security", "Non-performing", "Grades"],
        [
            [
                c.name,
                marked(str(c.from_days), f"{c.name}.from_days"),
                rate(c.provision, f"{c.name}.provision"),
                marked("yes" if c.net_of_security else "no", f"{c.name}.net_of_security"),
                "yes" if c.non_performing else "no",
                ", ".join(c.grades),
            ]
            for c in regime.classes
        ],
    )
    rules = [
        ("What is booked", marked(_BOOKED[regime.booked], "booked")),
        ("Months of probation after a default", marked(str(regime.cure_months), "cure_months")),
    ]
    rules += [
        (f"Missed instalments for {c.name}", marked(str(c.from_instalments), f"{c.name}.from_instalments"))
        for c in regime.classes
        if c.from_instalments
    ]
    rules += [
        (f"Minimum `{what}` for the ECL", marked(f"{least:g}", f"ecl_floors.{what}"))
        for what, least in regime.ecl_floors.items()
    ]
    rules += [(f"Minimum haircut on `{k}`", rate(h, f"haircuts.{k}")) for k, h in regime.haircuts.items()]
    if regime.borrower_limit:
        limit = rate(regime.borrower_limit, "borrower_limit")
        rules.append(("Limit for one borrower, as a share of Tier 1 capital", limit))
    if regime.return_form:
        rules.append(("Regulatory return", marked(f"`{regime.return_form}`", "return_form")))
    yield _table(["Rule", "Figure"], rules)
    figures = [(f"Minimum: {TIERS[t]}", rate(least, f"minima.{t}")) for t, least in regime.minima.items()]
    if figures:
        buffer = rate(regime.buffer, "buffer") if regime.buffer else "included in the minima"
        figures.append(("Buffer", buffer))
    figures += [
        (f"Minimum: {TIERS[tier]} to deposits", rate(least, f"deposit_minima.{tier}"))
        for tier, least in regime.deposit_minima.items()
    ]
    figures += [
        (
            f"Minimum amount from {date}: {TIERS[tier]}",
            marked(f"{regime.currency} {least:,.0f}", f"minimum_amounts.{date}.{tier}"),
        )
        for date, amounts in regime.minimum_amounts.items()
        for tier, least in amounts.items()
    ]
    figures += [
        (f"Risk weight of `{c}`", rate(w, f"risk_weights.{c}")) for c, w in regime.risk_weights.items()
    ]
    yield _table(["Capital", "Figure"], figures) if figures else "This regime sets no minimum capital."


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
