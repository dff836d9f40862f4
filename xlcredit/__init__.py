"""Credit risk in Excel, on the command line and in Python.

The public modules are this one, `xlcredit.udfs`, `xlcredit.scoring`, `xlcredit.migration`, `xlcredit.capital`,
`xlcredit.lifetime` and `xlcredit.errors`. docs/python.md lists the supported names. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xlcredit.errors import CellError, InputError, XlcreditError

if TYPE_CHECKING:
    from xlcredit.headless import Calculation, calculate
    from xlcredit.loaders.scoring_models import load_model
    from xlcredit.report.job import run_report
    from xlcredit.report.result import ReportResult

__version__ = "1.1.0"
__all__ = [
    "Calculation",
    "CellError",
    "InputError",
    "ReportResult",
    "XlcreditError",
    "__version__",
    "calculate",
    "load_model",
    "run_report",
]
# These are imported on first use, so that a worksheet function does not wait for them.
_LAZY = {
    "Calculation": "headless",
    "calculate": "headless",
    "load_model": "loaders.scoring_models",
    "ReportResult": "report.result",
    "run_report": "report.job",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
