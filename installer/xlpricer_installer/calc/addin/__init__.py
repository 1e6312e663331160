"""The code that runs inside LibreOffice, as the package `xlpricer_calc`.

LibreOffice has its own Python, possibly as old as 3.8: so these modules use only the standard
library, UNO and relative imports, and reach the engine through a pipe.
"""

# Saved documents hold these names.
SERVICE = "org.xlpricer.calc.Functions"
INTERFACE = "org.xlpricer.calc.XFunctions"


class CallError(Exception):
    """The cause and remedy of a failed call. The cell shows #VALUE!, and XP_WHY gives this."""
