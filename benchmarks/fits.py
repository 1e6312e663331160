"""How near each conditioning model comes by itself, and what the exact fit then has to do."""

import time

from common import MARKETS

from xlpricer.desk.markets import open_market
from xlpricer.desk.models import calibrate, fit
from xlpricer.market.market import Market


def fitted(market: Market, model: str, how: str, index: bool = False) -> list[dict]:
    rows = fit(calibrate([market], model, {"fit": how})).records()
    return [row for row in rows if ((row["attach_pct"], row["detach_pct"]) == (0, 100)) == index]


def worst(rows: list[dict], column: str) -> float:
    return max(abs(row[column]) for row in rows)


def main() -> None:
    print("Worst miss in half-widths: published, default, exact; probability moved; index moved")
    for folder in sorted(MARKETS.iterdir()):
        market = open_market(folder).market
        if all(quote.is_index for quote in market.quotes):
            continue
        published, default = (
            worst(fitted(market, model, "parametric"), "miss_half_widths")
            for model in ("conditioning-published", "conditioning")
        )
        started = time.perf_counter()
        exact = fitted(market, "conditioning", "exact")
        seconds = time.perf_counter() - started
        before, after = (fitted(market, "conditioning", how, True) for how in ("none", "exact"))
        moves = [
            b["par_spread_bp"] / a["par_spread_bp"] - 1 for a, b in zip(before, after, strict=True)
        ]
        print(
            f"{folder.name:22}{published:6.1f}{default:6.1f}{worst(exact, 'miss_half_widths'):9.0e}"
            f"{worst(exact, 'probability_moved'):7.1%}  {min(moves):.1%} to {max(moves):.1%}"
            f"  ({seconds:.1f} s)"
        )


if __name__ == "__main__":
    main()
