"""The engine's warnings, as Python warnings."""

import warnings
from collections.abc import Iterable


class PricingWarning(UserWarning):
    """An assumption that was made, an implausible input, or a quote that was missed."""


def warn(messages: Iterable[str]) -> None:
    """Call this straight from a public function, so that the user's own line is shown."""
    for message in messages:
        warnings.warn(message, PricingWarning, stacklevel=3)
