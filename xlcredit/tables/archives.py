"""Unpacks zip and gzip archives to a temporary folder, and removes it after the reading."""

import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from xlcredit import _limits
from xlcredit._text import listed
from xlcredit.errors import InputError, MissingError
from xlcredit.tables.packages import ZIP, is_package

DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".prn", ".parquet", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_GZIP = b"\x1f\x8b"
_BLOCK = 1 << 22
_NOT_DATA = ("readme", "license", "licence")


def is_archive(path: Path, start: bytes) -> bool:
    """Tell whether a file that begins with `start` is an archive. A workbook is a zip file too, but is none."""
    if start != ZIP:
        return start.startswith(_GZIP)
    try:
        with zipfile.ZipFile(path) as archive:
            return not is_package(archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return path.suffix.lower() == ".zip"


@contextmanager
def unpacked(path: Path, start: bytes) -> Iterator[tuple[list[Path], list[str]]]:
    """Yield the archive's data files in order of name, and the names of the other files in it."""
    with tempfile.TemporaryDirectory(prefix="xlcredit-", ignore_cleanup_errors=True) as name:
        try:
            found = _unzip(path, Path(name)) if start == ZIP else ([_gunzip(path, Path(name))], [])
        except InputError:
            raise
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError):
            raise InputError(f"{path.name} is a damaged or unfinished archive. Copy it again.") from None
        except NotImplementedError:
            raise InputError(
                f"{path.name} is packed in a way that cannot be read. Unpack it first."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot unpack {path.name}: {error.strerror or error}. Unpack it first."
            ) from None
        yield found


def _gunzip(path: Path, folder: Path) -> Path:
    target = folder / (path.stem if path.suffix.lower() in (".gz", ".gzip") else path.name)
    with gzip.open(path) as packed:
        _copy(packed, target, path, 0)  # type: ignore[arg-type]
    return target


def _unzip(path: Path, folder: Path) -> tuple[list[Path], list[str]]:
    with zipfile.ZipFile(path) as archive:
        members = sorted(filter(_is_file, archive.infolist()), key=lambda member: member.filename)
        data = members if len(members) == 1 else list(filter(_is_data, members))
        if not data:
            held = f" It has: {listed(map(_name, members))}." if members else ""
            raise MissingError(f"The archive {path.name} has no CSV, Parquet or Excel file.{held}")
        _limits.check_limit(len(data), _limits.ARCHIVE_FILES, f"files in {path.name}")
        _check_size(sum(member.file_size for member in data), path)
        if any(member.flag_bits & 1 for member in data):
            raise InputError(f"{path.name} has a password. Unpack it, and name the file inside.")
        files, size = [], 0
        for number, member in enumerate(data):
            # Each has a folder of its own, because two may have one name. The archive's own folders are dropped.
            (folder / str(number)).mkdir()
            files.append(folder / str(number) / _name(member))
            with archive.open(member) as packed:
                size = _copy(packed, files[-1], path, size)
    return files, [_name(member) for member in members if member not in data]


def _name(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(member.filename.replace("\\", "/").replace(":", "_")).name


def _is_file(member: zipfile.ZipInfo) -> bool:
    return not member.is_dir() and _name(member)[:1] not in ("", ".", "~")


def _is_data(member: zipfile.ZipInfo) -> bool:
    name = _name(member).lower()
    return name.endswith(DATA_SUFFIXES) and not name.startswith(_NOT_DATA)


def _copy(packed: IO[bytes], target: Path, archive: Path, size: int) -> int:
    """Return the bytes unpacked so far. They are counted, because gzip does not state its size."""
    with target.open("wb") as file:
        while block := packed.read(_BLOCK):
            size += len(block)
            _check_size(size, archive)
            file.write(block)
    return size


def _check_size(size: int, archive: Path) -> None:
    what = f"bytes unpacked from {archive.name}"
    _limits.check_limit(size, _limits.UNPACKED_BYTES, what, "Unpack it, and name the file inside.")
