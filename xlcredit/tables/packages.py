"""Checks a workbook's container: what kind it is, whether it may be opened, and where its sheets are."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from xlcredit import _limits
from xlcredit.errors import InputError, XlcreditError

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Turn whatever a parser makes of a damaged workbook into one clear message."""
    try:
        yield
    except (XlcreditError, MemoryError):
        raise
    except BaseException as error:
        # A parser written in Rust reports a panic as no ordinary exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if type(error).__name__ == "PasswordError":
            raise _has_password(path) from None
        raise InputError(
            f"{path.name} is damaged, has a password, or is not a workbook. Open it in Excel and save it again "
            "as an .xlsx workbook with no password."
        ) from error


def is_package(names: Iterable[str]) -> bool:
    """Tell whether a zip file with these parts is an office document."""
    return any(name.lower() in ("[content_types].xml", "content.xml") for name in names)


def check_package(path: Path, content: bytes) -> None:
    """Refuse a workbook that has a password, or that would unpack to more than we can hold."""
    if content.startswith(OLE) and "EncryptedPackage".encode("utf-16-le") in content:
        raise _has_password(path)
    if content.startswith(ZIP):
        with refusing_damage(path), zipfile.ZipFile(io.BytesIO(content)) as package:
            parts = package.infolist()
        if not is_package(part.filename for part in parts):
            raise InputError(
                f"{path.name} is a zip archive, not a workbook. Unpack it, and name the file inside."
            )
        if any(part.filename == "encrypted-package" for part in parts):
            raise _has_password(path)
        size = sum(part.file_size for part in parts)
        _limits.check_limit(
            size, _limits.UNPACKED_BYTES, f"bytes unpacked from {path.name}", "Export it as CSV."
        )


def xml_part(package: zipfile.ZipFile, name: str) -> Any:
    from lxml import etree

    return etree.fromstring(package.read(name), etree.XMLParser(resolve_entities=False))


def linked_parts(package: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """Return the parts that `workbook`, such as "workbook.xml", points at, by the id of each link."""
    links = xml_part(package, f"xl/_rels/{workbook}.rels")
    return {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:] for link in links}


def position_of(address: str) -> tuple[int, int]:
    """Return the row and column of an address such as "B7", counted from 0."""
    letters = address.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _has_password(path: Path) -> InputError:
    return InputError(f"{path.name} has a password. Open it in Excel, remove the password and save a copy.")
