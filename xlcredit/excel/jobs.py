"""The ribbon's long work: an xlcredit command in a process of its own, on a copy of the workbook."""

import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

PROGRESS_MARK = "progress: "
_COMMANDS = {"inspect": ["inspect"], "report": ["report"], "freeze": ["calc", "--freeze"]}
# 1 means that cells were left with errors.
_FINISHED = (0, 1)
_FOLDER_PREFIX = "xlcredit-job-"
_ABANDONED_SECONDS = 24 * 3600


def progress_line(step: str, done: float) -> str:
    return f"{PROGRESS_MARK}{' '.join(step.split())}{f' ({done:.0%})' if done else ''}"


class Job:
    """One command on a copy of the workbook. Excel saves the copy at `copy`, and then starts the job.

    The copy holds borrowers' data, so it is deleted when the job ends.
    """

    def __init__(self, workbook_name: str) -> None:
        _remove_abandoned_copies()
        # A workbook that was never saved has no extension.
        name = workbook_name if Path(workbook_name).suffix else f"{workbook_name}.xlsx"
        self.copy = Path(tempfile.mkdtemp(prefix=_FOLDER_PREFIX)) / name
        self._process: subprocess.Popen[str] | None = None
        self._status = ("running", "Starting")

    def start(self, kind: str, output: Path, previous: Path | None = None) -> None:
        """`previous` is an earlier report, from which a new one shows the movement."""
        earlier = ["--previous", str(previous)] if previous else []
        python = [sys.executable, "-I" if sys.flags.isolated else "-P", "-X", "utf8", "-m", "xlcredit"]
        # The copy goes by its bare name, so that messages and the report name the user's own workbook.
        command = [*_COMMANDS[kind], *earlier, "-o", str(output), "--", self.copy.name]
        self._process = subprocess.Popen(
            [*python, "addin", "job", "--", *command],
            cwd=self.copy.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
        threading.Thread(target=self._follow, args=(self._process, output), daemon=True).start()

    def status(self) -> tuple[str, str]:
        """`running` with its progress, or `done` or `failed` with the command's faults and notes."""
        return self._status

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        shutil.rmtree(self.copy.parent, ignore_errors=True)

    def _follow(self, process: subprocess.Popen[str], output: Path) -> None:
        began, said = _written(output), []
        with process:
            for line in process.stderr or ():
                if line.startswith(PROGRESS_MARK):
                    self._status = ("running", line.removeprefix(PROGRESS_MARK).strip())
                else:
                    said.append(line)
        shutil.rmtree(self.copy.parent, ignore_errors=True)
        text = "".join(said).strip()
        # A crash also exits with 1, and an earlier file must not be opened as if it were the result.
        if process.returncode in _FINISHED and _written(output) != began:
            self._status = ("done", text)
        else:
            self._status = ("failed", text or "The work stopped without a result. Run xlcredit doctor.")


def _written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _remove_abandoned_copies() -> None:
    """Delete the workbook copies that were left behind when Excel crashed during a job."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
