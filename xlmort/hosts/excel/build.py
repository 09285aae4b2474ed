"""Building the add-in xlmort.xlam, which needs no Excel."""

import sys
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import fromstring
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from xlmort.hosts.excel import sources, windows
from xlmort.hosts.stamp import Stamp

_PROPERTIES, _RIBBON = "docProps/core.xml", "customUI/customUI.xml"
_RELATION = "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"


def stamp() -> Stamp:
    """Return the stamp that ties an add-in to this Python and this code."""
    python = Path(sys.executable)
    windowless = python.with_name("pythonw.exe")
    return Stamp(
        windows.startable(windowless if windowless.is_file() else python), sources.digest(), version("xlwings")
    )


def stamp_in(path: Path) -> str:
    """Return the stamp of the add-in at that path, as text. It is empty where there is no add-in of ours."""
    try:
        with ZipFile(path) as archive:
            return fromstring(archive.read(_PROPERTIES)).findtext(f"{{{_DUBLIN_CORE}}}identifier", "")
    except (FileNotFoundError, BadZipFile, KeyError):
        return ""


def build() -> bytes:
    """Return the bytes of xlmort.xlam: a workbook with the VBA modules, the ribbon and the stamp."""
    from pyopenvba import ExcelFile, VBAModuleKind

    with TemporaryDirectory() as folder:
        path = Path(folder, sources.NAME)
        with ExcelFile.create_new(path) as addin:
            project = addin.vba_project()
            project.delete_module("Module1")
            for file, text in sources.modules(stamp()).items():
                (name, kind), code = file.split("."), text.replace("\n", "\r\n")
                if name in project.module_names():
                    addin.set_module(name, code)
                else:
                    project.add_module(
                        name, code, kind=VBAModuleKind.standard if kind == "bas" else VBAModuleKind.other
                    )
            addin.save()
        with ZipFile(path) as plain:
            parts = {name: plain.read(name) for name in plain.namelist()}
    relation = f'<Relationship Id="ribbon" Type="{_RELATION}" Target="{_RIBBON}"/></Relationships>'
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", relation.encode())
    parts[_RIBBON] = sources.ribbon().encode()
    parts[_PROPERTIES] = (
        '<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
        f'xmlns:dc="{_DUBLIN_CORE}"><dc:title>xlmort</dc:title><dc:creator>xlmort</dc:creator>'
        f"<dc:identifier>{escape(stamp().text)}</dc:identifier></cp:coreProperties>"
    ).encode()
    output = BytesIO()
    with ZipFile(output, "w", ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return output.getvalue()
