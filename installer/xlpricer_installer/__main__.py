"""`python -m xlpricer_installer` is the xlpricer-addin command."""

import sys

from xlpricer_installer.main import main

if __name__ == "__main__":
    sys.exit(main())
