"""Settings of Office and Defender that stop the add-in, as far as the registry shows them."""

from collections.abc import Callable, Iterator, Mapping

from xlcredit.excel.layout import ADDIN
from xlcredit.excel.windows import MACHINE, USER

ReadKey = Callable[[str, str], Mapping[str, object]]

_OFFICE = r"Software\Microsoft\Office\16.0"
_OFFICE_POLICY = r"Software\Policies\Microsoft\Office\16.0"
_DEFENDER = r"Software\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
_DEFENDER_RULES = {
    "D4F940AB-401B-4EFC-AADC-AD5F3C50688A": "Block all Office applications from creating child processes",
    "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B": "Block Win32 API calls from Office macros",
}
_BLOCK, _WARN = "1", "6"
_SIGNED_MACROS_ONLY, _NO_MACROS = 3, 4
_ASK_IT = "Give IT the file for-bank-it.md from the xlcredit folder, and ask them to "


def blocks(read_key: ReadKey, signed: bool) -> Iterator[tuple[str, str]]:
    """Each obstacle, with advice on it."""
    security = {
        **read_key(USER, rf"{_OFFICE}\Excel\Security"),
        **read_key(USER, rf"{_OFFICE_POLICY}\Excel\Security"),
    }
    if any(read_key(hive, rf"{_OFFICE_POLICY}\Common").get("VBAOFF") for hive in (USER, MACHINE)):
        yield "VBA is turned off for Office", f"{_ASK_IT}turn it on."
    if security.get("DISABLEALLADDINS"):
        yield "Excel is set to disable all add-ins", f"{_ASK_IT}allow add-ins."
    if security.get("VBAWARNINGS") == _NO_MACROS:
        yield "Excel is set to disable all macros without notice", f"{_ASK_IT}trust the add-in's folder."
    if not signed and (security.get("REQUIREADDINSIG") or security.get("VBAWARNINGS") == _SIGNED_MACROS_ONLY):
        yield "Excel runs only signed code, and the add-in is not signed", f"{_ASK_IT}sign it."
    for rule, name in _DEFENDER_RULES.items():
        if str(read_key(MACHINE, _DEFENDER).get(rule)) in (_BLOCK, _WARN):
            yield (
                f'The Defender rule "{name}" is on',
                f"{_ASK_IT}exclude the xlcredit folder, if they have not.",
            )
    for item in read_key(USER, rf"{_OFFICE}\Excel\Resiliency\DisabledItems").values():
        if isinstance(item, bytes) and ADDIN.encode("utf-16-le") in item.lower():
            yield (
                "Excel disabled the add-in after a crash",
                "In Excel: File, Options, Add-ins, Manage Disabled Items, Go. Enable xlcredit.",
            )
