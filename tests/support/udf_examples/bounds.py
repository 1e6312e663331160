def examples(sample):
    return {"XP_PRICE_RANGE": (sample.model, sample.trades)}
