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
from xlcredit.portfolio.kinds import Choice, Kind
from xlcredit.portfolio.loans import FIELDS, HEADERS
from xlcredit.portfolio.settings import SETTINGS, TABLES, Topic
from xlcredit.udfs._declare import FUNCTIONS, Example, Function

FOLDER = Path(__file__).parent
_GENERATED = re.compile(r"(<!-- Generated .*? -->\n).*(<!-- End of the generated part. -->)", re.DOTALL)
_TOPICS = ("Scoring", "Validation", "Migration", "Portfolio loss", "Capital and provisions")
_LONGEST_LINE = 100
_HEADERS_SHOWN = 4
_BOOKED = {
    "ecl": "The ECL",
    "ecl_and_reserve": "The ECL, with any provision above it in a reserve",
    "higher": "The higher of the ECL and the provision",
}


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    parts = {
        FOLDER / "functions.md": _reference(),
        FOLDER / "regulatory-figures.md": _regimes(),
        FOLDER / "inputs.md": _loan_fields(),
        FOLDER / "settings.md": _settings(),
    }
    return {path: _with(path.read_text(encoding="utf-8"), blocks) for path, blocks in parts.items()}


def _with(page: str, blocks: Iterable[str]) -> str:
    return _GENERATED.sub(lambda found: "\n".join([found[1], *(f"{b}\n" for b in blocks), found[2]]), page)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (headers, *rows)]
    lines.insert(1, " | ".join(["---"] * len(headers)))
    return "\n".join(f"| {line} |" for line in lines)


def _reference() -> Iterator[str]:
    ordered = sorted(FUNCTIONS.values(), key=lambda function: (_TOPICS.index(function.topic), function.name))
    topics = {topic: list(group) for topic, group in groupby(ordered, lambda function: function.topic)}
    links = {topic: [f"[`{f.name}`](#{f.name.lower()})" for f in group] for topic, group in topics.items()}
    yield _table(["Topic", "Functions"], [(topic, ", ".join(names)) for topic, names in links.items()])
    for topic, group in topics.items():
        yield f"## {topic}"
        for function in group:
            yield from _entry(function)


def _entry(function: Function) -> Iterator[str]:
    example = function.example
    yield from (f"### {function.name}", f"`={function.syntax}`", function.summary)
    if function.details:
        yield function.details.strip()
    if function.arguments:
        yield _table(["Argument", "Meaning"], [(f"`{a.name}`", a.help) for a in function.arguments])
    yield f"```\n{_formula(function)}\n```"
    spills = isinstance(function.call(*example.arguments), list)
    where = f" in row {example.at[0] + 1}, column {example.at[1] + 1}" if spills else ""
    yield f"gives **{_answer(example)}**{where}. {example.source.rstrip('.')}."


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
    yield _table(["Field", "Some of its headers", "Holds"], rows)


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
    return f" It may be from {kind.low:,g} to {kind.high:,g}." if narrow and isinstance(kind, Measure) else ""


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
        (f"Least `{what}` for the ECL", marked(f"{least:g}", f"ecl_floors.{what}"))
        for what, least in regime.ecl_floors.items()
    ]
    rules += [(f"Least haircut on `{k}`", rate(h, f"haircuts.{k}")) for k, h in regime.haircuts.items()]
    if regime.borrower_limit:
        limit = rate(regime.borrower_limit, "borrower_limit")
        rules.append(("Limit for one borrower, as a share of Tier 1 capital", limit))
    if regime.return_form:
        rules.append(("Return", marked(f"`{regime.return_form}`", "return_form")))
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
            f"Least amount from {date}: {TIERS[tier]}",
            marked(f"{regime.currency} {least:,.0f}", f"minimum_amounts.{date}.{tier}"),
        )
        for date, amounts in regime.minimum_amounts.items()
        for tier, least in amounts.items()
    ]
    figures += [(f"Weight of `{c}`", rate(w, f"risk_weights.{c}")) for c, w in regime.risk_weights.items()]
    yield _table(["Capital", "Figure"], figures) if figures else "It sets no capital minima."


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
