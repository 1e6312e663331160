"""The top of each sheet as Calc shows it: python workbooks/render.py FOLDER [BOOK]...

Needs the development environment, LibreOffice and poppler's pdftoppm.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from xlpricer_installer.calc.convert import calc_copy

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))

from support.office import running_office  # noqa: E402

if __name__ == "__main__":
    pictures = Path(sys.argv[1])
    pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, running_office(Path(folder)) as office:
        for book in list(map(Path, sys.argv[2:])) or sorted(HERE.glob("*.xlsx")):
            copy, pdf = Path(folder, book.name), Path(folder, f"{book.stem}.pdf")
            calc_copy(book, copy)
            office.open(copy.as_uri())
            office.print(pdf.as_uri(), "A1:Q52")
            subprocess.run(["pdftoppm", "-png", "-r", "130", pdf, pictures / book.stem], check=True)
