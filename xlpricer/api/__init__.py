"""The functions in `xlpricer.__all__`: the desk's verbs, on DataFrames."""
