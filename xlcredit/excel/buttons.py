"""The xlwings module behind the ribbon, called by `vba/Jobs.bas`. Every call returns at once."""

from pathlib import Path

import xlwings
from xlwings.conversion import ValueAccessor

from xlcredit.excel.jobs import Job

_job: Job | None = None


def file_exists(path: str) -> bool:
    return Path(path).exists()


def prepare_job(workbook_name: str) -> str:
    """Where Excel is to save its copy."""
    global _job
    stop_job()
    _job = Job(workbook_name)
    return str(_job.copy)


def start_job(kind: str, output: str, previous: str = "") -> None:
    if _job:
        _job.start(kind, Path(output), Path(previous) if previous else None)


def job_status() -> list[str]:
    return (
        list(_job.status()) if _job else ["failed", "The engine restarted and the work was lost. Try again."]
    )


def stop_job() -> None:
    global _job
    if _job:
        _job.stop()
    _job = None


for _procedure in (file_exists, prepare_job, start_job, job_status, stop_job):
    # xlwings would take the type hints for converters, and has none for None.
    xlwings.ret(ValueAccessor)(xlwings.func(_procedure))
