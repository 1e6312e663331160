"""Made-up exports in the vendors' layouts, as rows of cells."""

import csv

VALUATION = {"valuation_date": "2026-03-25"}


def screen():
    """Upfronts are on 100 bp: (spread - 100) times an annuity of a flat hazard at the spread."""
    return [
        [
            "Tenor",
            "Bid",
            "Ask",
            "Last",
            "0-3",
            "0-3 upfront",
            "3-7",
            "3-7 upfront",
            "7-15",
            "0-100",
        ],
        ["3Y", 39.5, 40.5, 40.25, 800, 19.0, 150, 1.5, 45, 44],
        ["5Y", 59.5, 60.5, 60.25, 900, 31.0, 250, 6.8, 90, 64],
    ]


def portfolio():
    header = ["", "Company", "Notional Recovery Rate", "Recovery rate", "Running Spread"]
    return [
        [*header, "Sprd at Maturity", "3 Yr", "5 Yr", "", ""],
        [1, "Northern Rail Hol", 2000000, 0.4, 100, 52, 35, 52, "", " "],
        [2, "Acme", 2000000, 0.25, 500, 70, 48, 70, "", " "],
        [3, "=1+1", 2000000, 0.4, 100, 61, 41, 61, "", ""],
    ]


def swaps():
    return [["Tenor", "OIS Curve Mid"], ["1W", 3.9], ["1Y", 3.6], ["5Y", 3.4], ["10Y", 3.7]]


def composites(*more):
    header = ["Date", "Ticker", "ShortName", "Tier", "Ccy", "DocClause", "Spread3y", "Spread5y"]
    return [
        ["V5 CDS Composites by Convention"],
        [],
        [*header, "Recovery", "Rating5y", "Sector"],
        [
            "25-MAR-26",
            "AAA",
            "A Ltd",
            "SNRFOR",
            "USD",
            "XR14",
            "0.3%",
            "0.5%",
            "40%",
            "A",
            "Energy",
        ],
        ["25-MAR-26", "BBB", "B Ltd", "SUBLT2", "EUR", "MM14", "0.9%", "1.2%", "20%", "A", "Banks"],
        ["25-MAR-26", "BBB", "B Ltd", "SNRFOR", "EUR", "MM14", "0.4%", "0.7%", "40%", "A", "Banks"],
        *more,
    ]


def save(folder, *tables, separator=","):
    """Under names that say nothing of the content."""
    paths = [folder / f"export{number}.csv" for number in range(len(tables))]
    for path, rows in zip(paths, tables, strict=True):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
    return paths
