"""Wording that the market's errors and warnings share."""

from collections.abc import Sequence

MOST_LISTED = 10


def listed(items: Sequence[str], separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    more = [f"and {len(items) - MOST_LISTED} more"] if len(items) > MOST_LISTED else []
    return separator.join([*items[:MOST_LISTED], *more])


def in_bp(spread: float) -> str:
    return f"{spread * 1e4:,.8g} bp"
