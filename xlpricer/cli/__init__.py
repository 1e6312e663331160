"""The `xlpricer` command."""
