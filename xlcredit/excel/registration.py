"""Excel's list of add-ins to load: the values OPEN, OPEN1, OPEN2 and so on, in the user's own registry."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path, PureWindowsPath

from xlcredit.excel.layout import ADDIN

# Every Excel since 2016 is version 16.0.
OPTIONS_KEY = r"Software\Microsoft\Office\16.0\Excel\Options"


def registered_path(options: Mapping[str, object]) -> PureWindowsPath | None:
    """The xlcredit add-in that Excel loads, if any."""
    slot = _our_slot(options)
    return None if slot is None else _path(options[_name(slot)])


def changes_to_add(options: Mapping[str, object], addin: Path) -> dict[str, str | None]:
    """Return the registry values that make Excel load `addin`.

    It replaces any other copy of xlcredit, because Excel cannot load two files of one name.
    """
    slot = _our_slot(options)
    if slot is None:
        slot = next(slot for slot in count() if _name(slot) not in options)
    return {_name(slot): f'"{addin}"'}


def changes_to_remove(options: Mapping[str, object], addin: Path) -> dict[str, str | None]:
    """Return the registry values that stop Excel from loading `addin`. None deletes a value.

    The add-ins after ours move up, because Excel may stop reading at a gap.
    """
    slot = _our_slot(options)
    if slot is None or registered_path(options) != PureWindowsPath(addin):
        return {}
    changes: dict[str, str | None] = {}
    while _name(slot + 1) in options:
        changes[_name(slot)] = str(options[_name(slot + 1)])
        slot += 1
    return {**changes, _name(slot): None}


def _name(slot: int) -> str:
    return f"OPEN{slot or ''}"


def _path(value: object) -> PureWindowsPath:
    """A value is a path in quotes, perhaps after a switch such as /R."""
    pieces = str(value).split('"')
    return PureWindowsPath(pieces[1] if len(pieces) > 1 else pieces[0])


def _our_slot(options: Mapping[str, object]) -> int | None:
    slots = sorted(int(name[4:] or 0) for name in options if name.rstrip("0123456789") == "OPEN")
    return next((slot for slot in slots if _path(options.get(_name(slot))).name.lower() == ADDIN), None)
