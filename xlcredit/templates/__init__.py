"""The template workbooks. They ship ready built, so giving one needs no calculation.

After changing a builder or a function that one calls, run `python -m xlcredit.templates` to build them again.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from xlcredit._files import write_whole
from xlcredit._text import choose, unknown
from xlcredit.errors import MissingError, OutputError

__all__ = ["FUNCTIONS_WORKBOOK", "STANDALONE", "TEMPLATES", "Template", "template_named", "write_template"]

_PACKAGED = Path(__file__).with_name("workbooks")
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "workbooks"


@dataclass(frozen=True)
class Template:
    name: str
    title: str
    summary: str
    edition: str = ""
    """The folder of a workbook that needs no add-in: `standalone` or `lambda`."""

    @property
    def standalone(self) -> bool:
        return bool(self.edition)

    @property
    def file_name(self) -> str:
        return f"{self.name}.xlsx"

    @property
    def path(self) -> Path:
        """Where the finished workbook is kept."""
        return FOLDER / self.edition / self.file_name

    def content(self) -> bytes:
        """Return the finished workbook."""
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise MissingError(f"Cannot read {self.path}. Install xlcredit again.") from error


TEMPLATES = {
    template.name: template
    for template in (
        Template(
            "kenya-pd",
            "Kenya PD model",
            "An applicant's probability of default from a published logit model, or from your own loans.",
        ),
        Template(
            "kuwait-scorecard",
            "Kuwait scorecard",
            "Scores an application from 0 to 100, gives the reasons, checks the lending limits and decides.",
        ),
        Template(
            "kenya-score-sheet",
            "Kenya score sheet",
            "Turns an applicant's accounts and conduct into a percentage, a grade and a probability of default.",
        ),
        Template(
            "semi-markov",
            "Semi-Markov capital",
            "Forecasts how loans move between grades, and the capital and provisions that they will need.",
        ),
        Template(
            "multivariate-chain",
            "Multivariate chain",
            "Blends prior and observed migration for linked loans, then finds value at risk and expected shortfall.",
        ),
        Template(
            "loan-book",
            "Loan book",
            "The loans, history and settings from which xlcredit writes the regulator's report.",
        ),
    )
}
_FROM_PAPERS = ("kenya-pd", "kuwait-scorecard", "kenya-score-sheet", "semi-markov", "multivariate-chain")
STANDALONE = {name: replace(TEMPLATES[name], edition="standalone") for name in _FROM_PAPERS}
"""The editions in plain formulas."""
FUNCTIONS_WORKBOOK = Template(
    "functions",
    "Functions with no add-in",
    "The five main functions as named LAMBDAs, to copy into your own workbook in Excel 365 or 2024.",
    edition="lambda",
)


def template_named(name: str, *, standalone: bool = False) -> Template:
    """Return the template with this name or title, whatever its case and spacing."""
    names = TEMPLATES | {FUNCTIONS_WORKBOOK.name: FUNCTIONS_WORKBOOK}
    known = names | {template.title: template for template in names.values()}
    try:
        template = known[choose(name.removesuffix(".xlsx"), known, "template")]
    except MissingError:
        raise MissingError(unknown(name, names, "template")) from None
    if template.standalone or not standalone:
        return template
    if template.name not in STANDALONE:
        raise MissingError(
            f"{template.name} has no standalone edition, because its work needs the engine. "
            f"These have one: {', '.join(STANDALONE)}."
        )
    return STANDALONE[template.name]


def write_template(name: str, path: Path, *, standalone: bool = False) -> None:
    """Write a template to `path`, all or nothing. The `standalone` edition needs no add-in."""
    template = template_named(name, standalone=standalone)
    if not path.is_dir() and path.suffix.lower() != ".xlsx":
        raise OutputError(f"Excel would not open a workbook named {path.name}. Name it {path.stem}.xlsx.")
    write_whole(path, template.content())
