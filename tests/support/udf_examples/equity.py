# With both coefficients given there is nothing to search for, which keeps the examples quick.
STOCK = [
    ["spot", 40.0],
    ["stock_volatility", 0.2],
    ["distress_elasticity", 1.5],
    ["price_levels", 30.0],
]
PRODUCTS = [
    ["id", "product", "maturity", "strike", "exercise"],
    ["put", "put", "6M", 38.0, "american"],
    ["swaption", "payer", "6M", None, None],
]


def examples(sample):
    company = (sample.market, "Name 3", STOCK)
    return {
        "XP_EQUITY_FIT": company,
        "XP_EQUITY_PARAMETERS": company,
        "XP_EQUITY_SMILE": company,
        "XP_EQUITY_PRICE": (*company, PRODUCTS),
    }
