"""The Assumptions sheet lists every parameter. Those that formulas read are inputs, and the rest need a new run."""

from typing import Any

from xlcredit._text import listed
from xlcredit.capital import adequacy, basel
from xlcredit.capital.regimes import TIERS
from xlcredit.migration.grades import DEFAULT_AFTER_DAYS
from xlcredit.portfolio.adequacy import other_minima_of
from xlcredit.portfolio.kinds import Choice
from xlcredit.portfolio.monitoring import borrower_limit
from xlcredit.portfolio.settings import SETTINGS
from xlcredit.report.layout import loan_rules
from xlcredit.report.layout.context import Report, in_words, style_of
from xlcredit.sheets import COUNT, GENERAL, PERCENT, TEXT, Fact, Page, Style, between, decimals, percent
from xlcredit.sheets.styles import NOTE

_FRACTION = between(0, 1, "Give a rate from 0 to 100%.")
_SECOND_HAND = "† second-hand"
_FIGURES = {"from_days": "days", "provision": "rate", "net_of_security": "netting"}
_FIGURES |= {"from_instalments": "instalments"}
_LIVE = {name: setting for name, setting in SETTINGS.items() if setting.cell}
_ALWAYS_SHOWN = {"regime", "asset_class", "collateral", "rules", "life_months", "interest_rate", "contagion"}
_ALWAYS_SHOWN |= {
    "pd_basis",
    "forecast_basis",
    "scenario_years",
    "forecast_years",
    "stress",
    "stress_years",
    "confidence",
    "seed",
}


def lay_out(report: Report) -> None:
    about = (
        "Change a yellow cell and the totals follow, though figures on lilac do not. "
        "† marks a figure that was not checked against the regulator's own text."
    )
    page = report.page("Assumptions", "Assumptions", about, widths=[30, 16, 11, 11, 11, 11, 11, 11, 11, 11])
    _classes(report, page)
    _parameters(report, page)
    _capital(report, page)
    _asset_classes(report, page)
    loan_rules.lay_out(report, page)
    _settings(report, page)


def _classes(report: Report, page: Page) -> None:
    regime = report.book.regime
    page.heading(f"Classes: {regime.title}")
    body = page.table(
        [
            "Class",
            "From days past due",
            "Provision rate",
            "Net of security (1 = yes)",
            "Non-performing (1 = yes)",
        ],
        [
            [c.name, c.from_days, c.provision, int(c.net_of_security), int(c.non_performing)]
            for c in regime.classes
        ],
        [TEXT, report.per_loan(COUNT), PERCENT.input, COUNT.input, COUNT],
        names=["Class_Name", "Class_From_Days", "Class_Rate", "Class_Net", "Class_Non_Performing"],
    )
    page.validations += [
        (body.column(2), _FRACTION),
        (body.column(3), between(0, 1, "Give 1 or 0.", whole=True)),
    ]
    for row, name in enumerate(regime.names, body.top):
        marks: dict[str, list[str]] = {}
        for figure, word in _FIGURES.items():
            if caveat := regime.caveats.get(f"{name}.{figure}"):
                marks.setdefault(caveat, []).append(word)
        if marks:
            page.put(
                row,
                5,
                "; ".join(f"† {listed(words)}: {caveat}" for caveat, words in marks.items()),
                NOTE,
                span=0,
            )
    if report.book.loans.missed_instalments is not None:
        page.facts(
            Fact(
                f"{c.name}: from missed instalments",
                c.from_instalments,
                report.per_loan(COUNT),
                f"Instalments_{n}",
            )
            for n, c in enumerate(regime.classes, 1)
            if c.from_instalments
        )


def _parameters(report: Report, page: Page) -> None:
    settings = report.book.settings
    page.heading("Parameters")
    facts = [
        Fact(
            setting.label,
            report.book.setting(settings, name),
            report.per_loan(style := style_of(setting.kind, report.money)),
            setting.cell,
            f"{_meaning(report, name)} {report.caveat(name)}".strip(),
            _FRACTION if style is PERCENT else None,
        )
        for name, setting in _LIVE.items()
    ]
    page.facts(
        [
            *facts,
            Fact(
                "Default: days past due",
                DEFAULT_AFTER_DAYS,
                COUNT,
                "Default_Days",
                "A loan past this is in default.",
            ),
        ]
    )


def _capital(report: Report, page: Page) -> None:
    book = report.book
    regime, settings = book.regime, book.settings
    facts = [
        Fact(
            f"Minimum: {TIERS[tier].lower().replace('tier', 'Tier')}",
            least,
            PERCENT.input,
            f"Minimum_{tier}",
            report.caveat(f"minima.{tier}"),
            _FRACTION,
        )
        for tier, least in regime.minima.items()
    ]
    if facts:
        facts.append(
            Fact(
                "Buffer above the minima",
                regime.buffer,
                PERCENT.input,
                "Buffer",
                report.caveat("buffer"),
                _FRACTION,
            )
        )
    facts += [
        Fact(TIERS[tier], amount, report.money.input, f"Capital_{tier}")
        for tier, amount in settings.capital.items()
    ]
    if settings.other_rwa is not None:
        facts.append(
            Fact(
                "Other risk-weighted assets",
                settings.other_rwa,
                report.money.input,
                "Other_RWA",
                "Outside this book.",
            )
        )
    if settings.deposits:
        facts.append(Fact("Deposits", settings.deposits, report.money.input, "Bank_Deposits"))
    if borrower_limit(report.book) is not None:
        label = "Limit for one borrower, of core capital"
        facts.append(
            Fact(
                label, regime.borrower_limit, PERCENT.input, "Borrower_Limit", report.caveat("borrower_limit")
            )
        )
    for found in other_minima_of(report.book):
        style = report.money if found.tier.endswith("amount") else PERCENT
        facts.append(Fact(f"Minimum: {found.title}", found.minimum, style.input, f"Minimum_{found.tier}"))
    if facts:
        page.heading("The bank's capital")
        page.facts(facts)


def _asset_classes(report: Report, page: Page) -> None:
    book = report.book
    regime, rules = book.regime, basel.RULES[book.settings.rules]
    rate = report.per_loan(PERCENT)
    page.heading(f"IRB parameters: {in_words(book.settings.rules)}")
    floors = basel.lgd_floors(rules)
    body = page.table(
        [
            "Asset class",
            "PD floor",
            "Correlation at a low PD",
            "Correlation at a high PD",
            "Pace between them",
            *(f"LGD floor: {kind}" for kind in basel.COLLATERAL),
        ],
        [
            [in_words(name), rules.pd_floors[c], *basel.CORRELATIONS[c], *floors[c]]
            for c, name in enumerate(basel.ASSET_CLASSES)
        ],
        [TEXT, rate, rate, rate, report.per_loan(COUNT), rate],
        names=["Asset_Class_Name", "PD_Floor", "R_Safe", "R_Risky", "R_Pace"],
    )
    report.workbook.define("LGD_Floor", body.column(5, len(basel.COLLATERAL)))
    page.gap()
    page.facts(
        [
            Fact("Confidence", basel.CONFIDENCE, report.per_loan(percent(1)), "IRB_Confidence"),
            Fact("Scaling factor", rules.scaling, report.per_loan(decimals(2)), "IRB_Scaling"),
            Fact("RWA for each unit of capital", basel.RWA_PER_CAPITAL, decimals(1), "RWA_Per_Capital"),
            Fact(
                "Output floor",
                adequacy.OUTPUT_FLOOR,
                percent(1).input,
                "Output_Floor",
                _SECOND_HAND,
                _FRACTION,
            ),
        ]
    )
    page.heading("Standardised risk weights")
    weights = [
        Fact(in_words(name), "by loan to value", GENERAL)
        if weight is None
        else Fact(
            in_words(name),
            weight,
            rate,
            note=report.caveat(f"risk_weights.{name}") if name in regime.risk_weights else _SECOND_HAND,
        )
        for name, weight in zip(basel.ASSET_CLASSES, adequacy.class_weights(regime), strict=True)
    ]
    report.workbook.define("Standard_Weight", page.facts(weights))
    labels = "In default, with little provided", "In default, well provided or a mortgage"
    defaulted = (
        Fact(text, weight, rate) for text, weight in zip(labels, adequacy.DEFAULTED_WEIGHTS, strict=True)
    )
    report.workbook.define("Defaulted_Weight", page.facts(defaulted))
    note = "The least specific provision, as a share of the exposure."
    page.facts([Fact("Well provided", adequacy.WELL_PROVIDED, rate, "Well_Provided", note)])
    if "mortgage" not in regime.risk_weights:
        page.gap()
        edges: list[float | str] = [*adequacy.LTV_EDGES, "above, or unknown"]
        bands = page.table(
            ["Mortgages: loan to value up to", "Weight †"],
            zip(edges, adequacy.LTV_WEIGHTS, strict=True),
            [percent(0), rate],
            names=["", "LTV_Weight"],
        )
        report.workbook.define("LTV_Edge", bands.column(0).row(0, len(adequacy.LTV_EDGES)))


def _settings(report: Report, page: Page) -> None:
    settings = report.book.settings
    page.heading("Other settings: to change one, run the report again")
    history = report.book.history
    banded = ("bands",) if history and any(grade.endswith(" days") for grade in history.moves.grades) else ()
    shown = [name for name in SETTINGS if name in (*_ALWAYS_SHOWN, *settings.given, *banded)]
    others = [
        name for name in shown if name not in _LIVE and not name.endswith(("_capital", "_rwa", "deposits"))
    ]
    look = Style(align="right", wrap=True)
    page.facts(
        Fact(name, _shown(name, getattr(settings, name)), look, note=_meaning(report, name))
        for name in others
    )
    page.facts(Fact(f"class of grade {grade}", name, look) for grade, name in settings.grade_classes.items())


def _shown(name: str, value: Any) -> Any:
    if isinstance(SETTINGS[name].kind, Choice):
        return in_words(value)
    return (
        listed((f"{v:g}" if isinstance(v, float) else v for v in value), 100)
        if isinstance(value, tuple)
        else value
    )


def _meaning(report: Report, setting: str) -> str:
    origin = "From the settings" if setting in report.book.settings.given else "Assumed"
    return f"{origin}. {SETTINGS[setting].help.replace('`', '')}"
