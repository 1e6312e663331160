"""The top-down model of Zhou, "A Multi-Portfolio Model for Bespoke CDO Pricing"."""
