"""Vendors' exports, turned into the contract's tables."""
