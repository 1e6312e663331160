"""The one-factor Gaussian copula."""

from collections.abc import Sequence

from xlpricer.models.copulas.copula import Copula
from xlpricer.models.copulas.model import CORRELATION, CopulaModel
from xlpricer.models.parameters import Values


class GaussianCopula(CopulaModel):
    PARAMETERS = (CORRELATION,)

    def copula(self, values: Values) -> Copula:
        return Copula(values["correlation"])

    def starts(self) -> Sequence[Values]:
        """A mezzanine tranche can have one price at a low correlation and at a high one."""
        return {"correlation": 0.15}, {"correlation": 0.6}
