"""What Windows can put in the add-in's way: code pages, redirected folders, cloud addresses and company policy."""

import atexit
import ctypes
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from xlmort.messages import InputError

_ONEDRIVE = r"HKEY_CURRENT_USER\Software\SyncEngines\Providers\OneDrive"
# Each of these two lists has the key of the company's policy first, and then the key of the local choice.
_OFFICE = [rf"HKEY_CURRENT_USER\Software{owner}\Microsoft\Office\16.0" for owner in (r"\Policies", "")]
_DEFENDER = [rf"HKEY_LOCAL_MACHINE\SOFTWARE{owner}\Microsoft\Windows Defender" for owner in (r"\Policies", "")]
_RULES = {  # Defender's attack surface reduction rules
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Block all Office applications from creating child processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}


def is_windows() -> bool:
    return sys.platform == "win32"


def registry(key: str) -> tuple[dict[str, object], list[str]]:
    """Return a key's values by their names in lower case, and its subkeys. Both are empty where it cannot be read."""
    if sys.platform != "win32":
        return {}, []
    import winreg

    root, _, path = key.partition("\\")
    try:
        with winreg.OpenKey(getattr(winreg, root), path, 0, winreg.KEY_READ | winreg.KEY_WOW64_64KEY) as opened:
            keys, values, _ = winreg.QueryInfoKey(opened)
            pairs = (winreg.EnumValue(opened, n) for n in range(values))
            return {name.lower(): value for name, value, _ in pairs}, [winreg.EnumKey(opened, n) for n in range(keys)]
    except OSError:
        return {}, []


def short_path(path: Path) -> str:
    """Return a path's 8.3 form, or the path itself if the volume keeps no such names."""
    buffer = ctypes.create_unicode_buffer(32768)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), buffer, len(buffer))
    return buffer.value or str(path)


def in_code_page(text: str) -> bool:
    try:
        return text.encode("mbcs").decode("mbcs") == text
    except UnicodeError:
        return False


def startable(python: Path) -> str:
    """Return a Python's path in a form that xlwings' DLL can start, which must be in the system's code page."""
    if not is_windows() or in_code_page(str(python)):
        return str(python)
    if in_code_page(short := str(Path(short_path(python.parent), python.name))):
        return short
    raise InputError(
        f"Excel cannot start {python}, as the path has letters outside this computer's code page. "
        "Install xlmort in a folder with a plain name, such as C:\\xlmort."
    )


def refuse_unsuitable_python() -> None:
    if sysconfig.get_platform() == "win-arm64":
        raise InputError(
            "This Python is for ARM processors, and xlwings has no link to Excel for it. Install the one that "
            "python.org calls Windows installer (64-bit), which also runs on ARM, and install xlmort again."
        )
    if is_windows() and "windowsapps" in sys.base_prefix.casefold():
        raise InputError(
            "This Python is the Microsoft Store's, whose files in AppData go to a private copy that Excel never sees. "
            "Install Python from python.org, and install xlmort again with that one."
        )


def spare_other_excels() -> None:
    """Keep xlwings from killing each Excel with no workbook window, whoever started it, as this Python ends.

    xlwings has no public way to prevent that. So its version is capped, and a change in it stops the work.
    """
    module = sys.modules.get("xlwings._xlwindows")
    if hasattr(module, "cleanup"):
        atexit.unregister(module.cleanup)  # type: ignore[union-attr]
    elif is_windows():
        raise InputError("This version of xlwings might end your other Excels. Run xlmort's installer again.")


def local_path(chosen: str) -> str:
    """Return a chosen file's path on this computer. Excel gives a file in OneDrive or SharePoint as its web address."""
    if not chosen.lower().startswith(("http://", "https://")):
        return chosen
    for name in registry(_ONEDRIVE)[1]:
        values = registry(f"{_ONEDRIVE}\\{name}")[0]
        address, folder = (str(values.get(key, "")).rstrip("/") for key in ("urlnamespace", "mountpoint"))
        # A personal OneDrive's addresses go on with the account's id.
        if address.endswith("d.docs.live.net"):
            address += f"/{values.get('cid')}"
        if folder and unquote(chosen).casefold().startswith(f"{unquote(address).casefold()}/"):
            path = Path(folder, unquote(chosen)[len(unquote(address)) + 1 :])
            if path.parent.is_dir():
                return str(path)
    raise InputError(
        f"{chosen} is in the cloud. Choose a folder on this computer, such as Downloads, and copy the file from "
        f"or to there."
    )


@dataclass(frozen=True)
class WindowsPolicy:
    """A setting of Windows or Office, with its value in the registry."""

    name: str
    value: object
    remedy: str = ""  # where it blocks the add-in


def policies() -> Iterator[WindowsPolicy]:
    """Yield the policies of Office and of Defender that bear on the add-in.

    An Excel that a program starts ignores the Trust Center, so doctor must read them.
    """
    places = {
        "vbaoff": "Common",
        "vbawarnings": r"Excel\Security",
        "requireaddinsig": r"Excel\Security",
        "disablealladdins": r"Excel\Security",
        "alllocationsdisabled": r"Excel\Security\Trusted Locations",
    }
    set_to = {name: _office_setting(key, name) for name, key in places.items()}
    remedies = {
        "vbaoff": "VBA is turned off for Office. Ask IT to allow it in Excel.",
        "disablealladdins": "The Trust Center disables all add-ins. Ask IT to allow them.",
        "requireaddinsig": "Excel loads only signed add-ins. Ask IT to sign xlmort.xlam, or to lift that rule.",
    }
    if set_to["vbawarnings"] in (3, 4):  # 3 allows only signed macros, and 4 allows none
        remedies["alllocationsdisabled"] = (
            "Trusted locations are off and macros are restricted. Ask IT to trust the folder XLSTART."
        )
    for name, value in set_to.items():
        yield WindowsPolicy(name, value, remedies.get(name, "") if value == 1 else "")
    yield from _defender_policies()


def _office_setting(key: str, name: str) -> object:
    """Return one of Office's settings, or None if it is not set. A company's policy outranks the user's choice."""
    for root in _OFFICE:
        values, _ = registry(f"{root}\\{key}")
        if name in values:
            return values[name]
    return None


def _defender_policies() -> Iterator[WindowsPolicy]:
    """Yield the state of each of Defender's rules that could block the add-in."""
    modes: dict[str, object] = {}
    for root in reversed(_DEFENDER):  # the company's policy comes last, so that it wins
        modes |= registry(rf"{root}\Windows Defender Exploit Guard\ASR\Rules")[0]
        listed = str(registry(rf"{root}\Policy Manager")[0].get("asrrules", "")).lower()
        modes |= dict(entry.partition("=")[::2] for entry in listed.split("|"))  # from rule=mode|rule=mode
    for rule, title in _RULES.items():
        remedy = (
            f"Defender enforces the rule '{title}' ({rule}). Unless IT has made an exclusion for xlmort, ask for one."
        )
        # The mode 1 blocks, and 6 blocks with a warning that the user can dismiss.
        yield WindowsPolicy(title, modes.get(rule), remedy if str(modes.get(rule)) in ("1", "6") else "")
