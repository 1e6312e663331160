"""The engine's warnings, as Python warnings."""

import warnings
from collections.abc import Collection, Iterable


class PricingWarning(UserWarning):
    """An assumption that was made, an implausible input, or a quote that was missed."""


def warn(messages: Iterable[str], already_told: Collection[str] = ()) -> None:
    """Call this straight from a public function, so that the user's own line is shown."""
    for message in messages:
        if message not in already_told:
            warnings.warn(message, PricingWarning, stacklevel=3)
