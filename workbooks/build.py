"""Build the example workbooks: python workbooks/build.py [NAME.xlsx]... By default, all."""

import sys
from pathlib import Path

from xlpricer_udfs.workbooks.examples import EXAMPLES
from xlpricer_udfs.workbooks.writer import write_book

if __name__ == "__main__":
    for name in sys.argv[1:] or EXAMPLES:
        path = Path(__file__).with_name(name)
        write_book(EXAMPLES[name](), path)
        print(f"Wrote {path}")
