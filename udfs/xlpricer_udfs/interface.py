"""What the add-in's VBA and the engine must agree on."""

from functools import cache

from xlpricer import __version__
from xlpricer.cache import digest
from xlpricer_udfs.registry import functions

FAILURE_MARK = "#XP! "
"""COM cannot carry an error value back, so a failure is one text that starts with this."""
SEVERAL_AREAS = "#XP! several areas"
"""What a wrapper passes in place of a range such as (A1,C1)."""


@cache
def interface_version() -> str:
    """An older add-in would put the calling cell where a newer engine expects an argument."""
    return digest(__version__, [function.usage for function in functions().values()])[:16]
