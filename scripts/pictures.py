"""Take the manual's pictures of tabs: `python -m scripts.pictures FOLDER`.

The folder holds the Human Mortality Database's files for the United Kingdom. It needs LibreOffice, poppler and Pillow.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).parent.parent / "docs"
_MARGIN = 12  # pixels
# Each picture's workbook and tab, and the share of the printed page that it shows, from the top.
PICTURES = {
    "summary": ("uk-results", "Summary", 0.9),
    "committee": ("uk-results", "Committee report", 0.9),
    "intervals": ("danes-results", "Intervals", 0.545),
    "back-test": ("danes-results", "Back test", 0.465),
    "convergence": ("apci-results", "Convergence", 0.55),
    "experience": ("study-results", "Experience", 0.6),
    "change": ("why", "Change", 0.555),
    "basis": ("pricing", "Rate card", 0.9),
}


def make_workbooks(data: Path, folder: Path) -> None:
    deaths, exposures = (str(data.resolve() / f"GBR_NP.{name}_1x1.txt") for name in ("Deaths", "Exposures"))
    for arguments in (
        ["new", "uk.xlsx", "--deaths", deaths, "--exposures", exposures],
        ["new", "danes.xlsx", "--options", "analyses=intervals, back test; compare=lc, apc, m7, auto2"],
        ["new", "apci.xlsx", "--options", "model=apci; long_term_rate=1.5%"],
        ["new", "study.xlsx", "--template", "experience"],
        ["new", "old.xlsx", "--template", "portfolio"],
        ["new", "new.xlsx", "--template", "portfolio", "--options", "valuation_date=2028-03-31; interest_shift=-0.5%"],
        *(["refresh", f"{name}.xlsx"] for name in ("uk", "danes", "apci", "study")),
        ["change", "old.xlsx", "new.xlsx", "-o", "why.xlsx"],
        ["basis", "old.xlsx", "-o", "pricing.xlsx"],
    ):
        subprocess.run([sys.executable, "-m", "xlmort", *arguments], cwd=folder, check=True, capture_output=True)


def take_picture(pdf: Path, tab: str, share: float, target: Path) -> None:
    """Save the top of a tab's first printed page, without its white margins."""
    from PIL import Image, ImageOps  # type: ignore[import-not-found, unused-ignore]

    pages = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True).split("\f")
    number = str(next(number for number, text in enumerate(pages, 1) if f"{pdf.stem}.xlsx, {tab} " in text))
    options = ["-r", "150", "-f", number, "-l", number, "-png", "-singlefile"]
    subprocess.run(["pdftoppm", *options, pdf, pdf.with_name("page")], check=True)
    page = Image.open(pdf.with_name("page.png")).convert("RGB")
    top = page.crop((0, 0, page.width, int(share * page.height)))
    ImageOps.expand(top.crop(ImageOps.invert(top).getbbox()), _MARGIN, "white").quantize(128).save(
        target, optimize=True
    )


def main(data: Path) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        make_workbooks(data, folder)
        workbooks = sorted({f"{workbook}.xlsx" for workbook, _, _ in PICTURES.values()})
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", *workbooks], cwd=folder, check=True)
        for picture, (workbook, tab, share) in PICTURES.items():
            take_picture(folder / f"{workbook}.pdf", tab, share, DOCS / f"{picture}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
