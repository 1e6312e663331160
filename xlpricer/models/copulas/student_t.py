"""The double t copula of Hull and White: both factors have Student's t distribution."""

from dataclasses import dataclass

from xlpricer.models.copulas.copula import Copula
from xlpricer.models.copulas.distributions import StudentT
from xlpricer.models.copulas.model import CORRELATION, CopulaModel
from xlpricer.models.parameters import Parameter, Values

_AS_GOOD_AS_NORMAL = 1e8


@dataclass(frozen=True)
class _DegreesOfFreedom(Parameter):
    def checked(self, value: float | str) -> float:
        return self.upper if value in ("inf", "infinity", "normal") else super().checked(value)


def _degrees_of_freedom(name: str, follows: str | None = None) -> Parameter:
    return _DegreesOfFreedom(
        name, 4.0, 2.1, _AS_GOOD_AS_NORMAL, (2.2, 50), True, stiffness=0.3, follows=follows
    )


class StudentCopula(CopulaModel):
    PARAMETERS = (
        CORRELATION,
        _degrees_of_freedom("dof_market"),
        _degrees_of_freedom("dof_idiosyncratic", follows="dof_market"),
    )

    def copula(self, values: Values) -> Copula:
        common, own = StudentT(values["dof_market"]), StudentT(values["dof_idiosyncratic"])
        return Copula(values["correlation"], common, own)
