"""Writing a file so that a failure leaves the earlier one whole."""

import errno
import hashlib
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xlcredit.errors import OutputError

_DRAFT_DIGITS = 12
_ABANDONED_AFTER_SECONDS = 24 * 3600


def check_output(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any long work, an output that could not or must not be written."""
    with _refusing_failure(path):
        _check_output(path, inputs)


def _check_output(path: Path, inputs: Iterable[Path | None]) -> None:
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise OutputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not path.exists():
        return
    if not path.is_file():
        raise OutputError(f"{path} is a pipe or a device. Give the name of a file to write.")
    if any(source and source.exists() and path.samefile(source) for source in inputs):
        raise OutputError(f"{path} is also an input. Choose another name for the output with -o.")
    for marker in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.with_name(marker).exists():
            raise OutputError(
                f"{path} is open in Excel or LibreOffice. Close it, or choose another name with -o. "
                f"If it is not open, delete the leftover file {marker}."
            )
    if not path.stat().st_mode & stat.S_IWUSR:
        raise OutputError(f"{path} is read-only. Choose another name with -o, or allow writing to it.")
    # Windows refuses this for a file that another program holds, as Excel holds a CSV file with no marker.
    path.open("rb+").close()


@contextmanager
def draft_for(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, which is never more readable than `path` is.

    It is removed at the end, unless it was published.
    """
    _remove_old_drafts(path.parent)
    draft = path.with_name(f".xlcredit-{secrets.token_hex(_DRAFT_DIGITS // 2)}.tmp")
    try:
        with _refusing_failure(path):
            draft.touch(0o600 if path.exists() else 0o666, exist_ok=False)
            yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def publish(draft: Path, path: Path, like: Path | None = None) -> None:
    """Put a finished draft in place at once. It takes the permissions of `like`, or else of the file it replaces."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if (model := like or path).exists():
        shutil.copymode(model, draft)
        _take_group(draft, model)
    draft.replace(path)


def _take_group(draft: Path, model: Path) -> None:
    """Give the draft the group of the `model` file. If that fails, give its own group no rights."""
    if draft.stat().st_gid != model.stat().st_gid:
        try:
            shutil.chown(draft, group=model.stat().st_gid)
        except OSError:
            draft.chmod(draft.stat().st_mode & ~stat.S_IRWXG)


def write_whole(path: Path, content: bytes) -> None:
    """Write `content` to `path`, all or nothing."""
    check_output(path)
    with draft_for(path) as draft:
        draft.write_bytes(content)
        publish(draft, path)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remove_old_drafts(folder: Path) -> None:
    """Delete the drafts that killed runs left, because they hold borrowers' data.

    A fresh draft may belong to another run, so it stays.
    """
    with suppress(OSError):
        for draft in folder.glob(f".xlcredit-{'[0-9a-f]' * _DRAFT_DIGITS}.tmp"):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                draft.unlink()


@contextmanager
def _refusing_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {_cause(error)} Any earlier file is intact.") from error


def _cause(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return "the disk is full. Free some space or write elsewhere."
    if isinstance(error, PermissionError):
        return "it is open in another program, or you may not write there. Close it or write elsewhere."
    return f"{error.strerror or error}."
