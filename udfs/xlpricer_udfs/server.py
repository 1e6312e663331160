"""The process that the add-in starts: `python -P -m xlpricer_udfs.server CLASS_ID`."""

import contextlib
import logging
import os
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

import xlwings

from xlpricer.cache import cache_folder

_MAX_LOG_BYTES = 1_000_000


def main(class_id: str) -> None:
    # Excel's current folder is often a workbook's, which nobody could then move or delete.
    os.chdir(Path.home())
    with contextlib.suppress(OSError):  # Prices do not need a log.
        cache_folder().mkdir(parents=True, exist_ok=True)
        log = RotatingFileHandler(
            cache_folder() / "engine.log", "a", _MAX_LOG_BYTES, 1, encoding="utf-8"
        )
        logging.basicConfig(handlers=[log], format="%(asctime)s %(levelname)s %(message)s")
    xlwings.serve(class_id)  # type: ignore[call-arg]


if __name__ == "__main__":
    main(sys.argv[1])
