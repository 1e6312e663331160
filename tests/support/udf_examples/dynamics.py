def examples(sample):
    model = sample.unfitted_model("markov-lattice")
    terms = ["id", "maturity", "attach_pct", "detach_pct", "running_bp"]
    return {
        "XP_FORWARD": (model, [[*terms, "start"], ["F", "3Y", 3, 7, 500, "1Y"]]),
        "XP_OPTION": (model, [[*terms, "expiry", "type"], ["O", "3Y", 0, 100, 60, "6M", "payer"]]),
        "XP_LATTICE": (model,),
        "XP_INTENSITY": (model, sample.pool),
    }
