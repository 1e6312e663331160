SCENARIOS = [
    ["scenario", "type", "target", "value"],
    ["wider", "spread", "Banks", "20%"],
    ["wider", "default", "Name 1", "25%"],
]


def examples(sample):
    return {
        "XP_RISK": (sample.model, sample.trades, sample.pool),
        "XP_NAME_RISK": (sample.model, sample.trades, sample.pool),
        "XP_WHATIF": (sample.model, sample.trades, SCENARIOS),
    }
