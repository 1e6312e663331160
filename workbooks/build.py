"""Build the example workbooks: python workbooks/build.py [FOLDER]. By default, this folder."""

import sys
from pathlib import Path

from xlpricer_udfs.workbooks.examples import EXAMPLES
from xlpricer_udfs.workbooks.writer import write_book

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for name, declare in EXAMPLES.items():
        write_book(declare(), folder / name)
        print(folder / name)
