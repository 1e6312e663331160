TRANSITIONS = [
    ["from", "High", "Middle", "Low", "D", "NR"],
    ["High", 91.0, 4.5, 0.4, 0.1, 4.0],
    ["Middle", 3.0, 85.0, 5.0, 1.0, 6.0],
    ["Low", 0.2, 7.8, 70.0, 12.0, 10.0],
]


def examples(sample):
    return {
        "XP_RATING_SETTINGS": (TRANSITIONS,),
        "XP_RATING_FIT": (TRANSITIONS,),
        "XP_MIGRATION": ([[1.0], ["6M"]],),
    }
