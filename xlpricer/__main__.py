"""`python -m xlpricer` is the `xlpricer` command."""

import sys

from xlpricer.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
