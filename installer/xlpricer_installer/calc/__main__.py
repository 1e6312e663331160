"""python -m xlpricer_installer.calc BOOK.xlsx... writes BOOK-calc.xlsx beside each workbook."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from xlpricer.errors import InputError
from xlpricer_installer.calc.convert import calc_copy


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m xlpricer_installer.calc",
        description="Copy Excel workbooks so that LibreOffice Calc recognises their XP functions.",
    )
    parser.add_argument("workbooks", metavar="BOOK.xlsx", nargs="+", type=Path)
    try:
        for source in parser.parse_args(argv).workbooks:
            target = source.parent / f"{source.stem}-calc.xlsx"
            if target.exists():
                raise InputError(f"{target} exists and may hold your work. Move or delete it.")
            calc_copy(source, target)
            print(f"Wrote {target}. Open it in Calc, and save your work as .ods.")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
