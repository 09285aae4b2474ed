"""Finding Excel, and putting the add-in where Excel loads it as it starts."""

import os
import sys
from pathlib import Path

from xlmort.hosts.excel import build, sources, windows
from xlmort.hosts.file.save import write_whole
from xlmort.messages import InputError

TITLE = "Excel"


def is_present() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            return bool(winreg.QueryValue(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"))
        except OSError:
            return False
    folders = (Path("/Applications"), Path.home() / "Applications")
    return sys.platform == "darwin" and any((folder / "Microsoft Excel.app").exists() for folder in folders)


def is_mac() -> bool:
    return sys.platform == "darwin"


def addin_path() -> Path:
    if is_mac():
        office = Path.home() / "Library/Group Containers/UBF8T346G9.Office"
        return office / "User Content.localized/Startup.localized/Excel" / sources.NAME
    return Path(os.environ["APPDATA"], "Microsoft/Excel/XLSTART", sources.NAME)


def script_path() -> Path:
    return Path.home() / "Library/Application Scripts/com.microsoft.Excel" / sources.SCRIPT


def install() -> str:
    windows.refuse_unsuitable_python()
    contents = {addin_path(): build.build()}
    if is_mac():
        contents[script_path()] = sources.script(build.stamp()).encode()
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(content, path)
    return f"Installed {addin_path()}. Start Excel again, and look for the tab xlmort."


def remove() -> str:
    installed = [path for path in (addin_path(), script_path()) if path.exists()]
    for path in installed:
        try:
            path.unlink()
        except OSError as error:
            raise InputError(f"{path}: cannot be removed ({error.strerror}). Close Excel, and try again.") from None
    return f"Removed {addin_path()}." if installed else f"{sources.NAME} was not installed."
