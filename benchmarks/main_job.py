"""Times the main job: kernel preprocessing, and repricing 18 tranches after a spread edit.

python benchmarks/main_job.py [MARKET]
"""

import csv
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

MARKET = Path(__file__).resolve().parents[2] / "shared/markets/cdx-ig7-2007-01-31"
STRIKES = ((0, 3), (3, 7), (7, 10), (10, 15), (15, 30), (30, 100))


def main(folder: Path) -> None:
    from xlpricer_udfs import XP_CALIBRATE, XP_MARKET, XP_PRICE

    from xlpricer.lattice.equity import equity_generator
    from xlpricer.lattice.preprocessing import equity_defaults

    def cells(table: str) -> list[list[object]]:
        with (folder / f"{table}.csv").open(newline="") as file:
            return [list(row) for row in csv.reader(file)]

    print(f"Preprocessing: {equity_defaults(equity_generator(), 40, True, 'auto').seconds:.2f} s")
    names = cells("names")
    model = XP_CALIBRATE(XP_MARKET(cells("settings"), names, cells("quotes")))
    trades: list[list[object]] = [["id", "maturity", "attach_pct", "detach_pct"]]
    trades += [[f"{t} {k}", t, *k] for t in ("5Y", "7Y", "10Y") for k in STRIKES]
    timings = []
    for _ in range(30):
        names[1][-1] = float(str(names[1][-1])) + 0.1
        started = time.perf_counter()
        XP_PRICE(model, trades, names)
        timings.append(time.perf_counter() - started)
    print(f"A spread edit, 18 tranches: {statistics.median(timings) * 1e3:.0f} ms")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty_cache:
        os.environ["XLPRICER_CACHE"] = empty_cache
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else MARKET)
