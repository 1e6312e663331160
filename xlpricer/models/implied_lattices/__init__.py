"""The binomial lattices of Peng, "Portfolio Credit Risk Modelling and CDO Pricing"."""
