"""Environments, and the processes in which everything is measured.

A child's peak memory starts at its parent's, so this process imports nothing heavy and holds no data.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
import zipfile
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import run

PEERS = ("creditriskengine==0.31.0", "transitionMatrix==0.5.1", "formulas[excel]==1.3.4")
RELEASE = "19a8d7bdd8dd521be4b4a81e7f8e24ad3a55e182"
"""The commit of release 1.0.0, which some rows time beside today's code."""
_LONG_WORK = 15.0


class Failure(Exception):
    """A process failed, or two sides gave different answers."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    answer: Any = None
    peak_gib: float | None = None


@dataclass(frozen=True)
class Bench:
    folder: Path
    scale: float
    repeats: int
    cpu: bool

    def size(self, full: int) -> int:
        return max(round(full * self.scale), 100)

    def prepare(self, name: str, *arguments: object) -> Any:
        """Call a function of `benchmarks.simulated`, untimed."""
        return json.loads(self._run(own_python(), "-m", "benchmarks.simulated", name, *arguments).answer)

    def task(self, name: str, *arguments: object, peer: bool = False, release: bool = False) -> Timing:
        """Call a function of `benchmarks.tasks` or `benchmarks.peers`, which times its own work.

        With `release`, the task imports the xlcredit of release 1.0.0.
        """
        python, module = (peers_python(), "peers") if peer else (own_python(), "tasks")
        timings: list[Timing] = []
        while self._wants_more(timings):
            output = self._run(python, "-m", f"benchmarks.{module}", name, *arguments, release=release).answer
            elapsed, cpu, answer = json.loads(output.splitlines()[-1])
            timings.append(Timing(cpu if self.cpu else elapsed, answer))
        return min(timings, key=lambda timing: timing.seconds)

    def process(self, *arguments: object, release: bool = False) -> Timing:
        """Time a whole Python process. The answer is what it printed.

        With `release`, the process imports the xlcredit of release 1.0.0.
        """
        timings: list[Timing] = []
        while self._wants_more(timings):
            timings.append(self._run(own_python(), *arguments, release=release))
        return min(timings, key=lambda timing: timing.seconds)

    def _wants_more(self, timings: list[Timing]) -> bool:
        return not timings or (len(timings) < self.repeats and timings[0].seconds < _LONG_WORK)

    def _run(self, *command: object, release: bool = False) -> Timing:
        words = list(map(str, command))
        home = _release(self.folder) if release else run.ROOT
        # Both come before an installed xlcredit. The clone is there for `benchmarks` itself.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (home, run.ROOT)))}
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            child = subprocess.Popen(words, cwd=home, env=environment, stdout=output, stderr=errors)
            cpu, peak = _wait(child)
            elapsed = time.perf_counter() - start
            output.seek(0)
            errors.seek(0)
            if child.returncode:
                reason = errors.read().decode(errors="replace")[-3000:]
                raise Failure(f"{' '.join(words)} ended with {child.returncode}:\n{reason}")
            if self.cpu and cpu is None:
                raise Failure("--cpu needs Linux or macOS.")
            return Timing(cpu if self.cpu and cpu is not None else elapsed, output.read().decode(), peak)


def _wait(child: subprocess.Popen[bytes]) -> tuple[float | None, float | None]:
    """The child's CPU seconds and its peak memory in GiB, where the system tells them."""
    if sys.platform == "win32":
        child.wait()
        return None, None
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


@cache
def own_python() -> Path:
    """This Python if it has xlcredit's dependencies, else the environment that run.py sets up."""
    if all(map(find_spec, ("formualizer", "pyarrow", "statsmodels", "typer"))):
        python = Path(sys.executable)
    else:
        run.set_up("")
        python = run.PYTHON
    _compile(python, run.ROOT)
    return python


def has_release() -> bool:
    """Whether Git finds release 1.0.0 in this clone. A shallow clone or a downloaded zip lacks it."""
    command = ["git", "cat-file", "-e", RELEASE]
    return bool(shutil.which("git")) and not subprocess.call(command, cwd=run.ROOT, stderr=subprocess.DEVNULL)


@cache
def _release(folder: Path) -> Path:
    """Unpack the package of release 1.0.0 under `folder`, and return the folder from which to import it."""
    if not has_release():
        raise Failure(
            f"This row also times release 1.0.0, but Git does not find its commit {RELEASE[:7]} here. "
            "Use a full clone; in a shallow one, run `git fetch --unshallow`."
        )
    home, archive = folder / "release", folder / "release.zip"
    subprocess.check_call(["git", "archive", "--output", str(archive), RELEASE, "xlcredit"], cwd=run.ROOT)
    with zipfile.ZipFile(archive) as files:
        files.extractall(home)
    _compile(own_python(), home)
    return home


def _compile(python: Path, home: Path) -> None:
    """Write xlcredit's bytecode before any clock starts, as pip does for the peers."""
    subprocess.call([str(python), "-m", "compileall", "-q", str(home / "xlcredit")], stdout=sys.stderr)


@cache
def peers_python() -> Path:
    """The peers have an environment of their own, so that their needs cannot change ours."""
    environment = run.ROOT / ".venv-peers"
    python, stamp = environment / run.PYTHON.relative_to(run.ENVIRONMENT), environment / "installed"
    if not stamp.exists() or stamp.read_text() != " ".join(PEERS):
        print(
            f"Installing the peers in {environment.name}; this takes a minute or two, once.", file=sys.stderr
        )
        venv.create(environment, with_pip=True)
        if subprocess.call([str(python), "-m", "pip", "install", "--quiet", *PEERS], stdout=sys.stderr):
            raise Failure("The peers could not be installed. Check that pip can reach your package index.")
        stamp.write_text(" ".join(PEERS))
    return python
