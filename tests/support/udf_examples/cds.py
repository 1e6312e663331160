from datetime import date

TRADED = date(2025, 3, 28)
RATES = [["tenor", "par_rate_pct"], ["1Y", 4.0], ["5Y", 3.7], ["10Y", 3.8]]


def examples(sample):
    return {
        "XP_CDS_UPFRONT": (TRADED, "5Y", 250, 100, RATES),
        "XP_CDS_QUOTED_SPREAD": (TRADED, "5Y", -6.2, 100, 3.5, 0.25, "sell"),
        "XP_CDS_PAR_SPREAD": (TRADED, "4Y", [["3Y", 60], ["5Y", 90]], RATES),
        "XP_CDS_ACCRUED": (TRADED, date(2030, 6, 20), 500),
        "XP_CDS_CASH": (TRADED, "5Y", 250, 100, RATES, None, "sell", 5e6, "annual-30/360"),
        "XP_CDS_MATURITY": (TRADED, "5Y", "index"),
    }
