"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the fraction of it that is finished."""


def silent(task: str, fraction: float) -> None:
    """The progress report of a caller that wants none."""
