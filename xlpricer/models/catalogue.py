"""The table of model names. A model's module is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from xlpricer.models.base import Model

_MODELS = {
    "conditioning": "conditioning.extended:ExtendedConditioning",
    "conditioning-published": "conditioning.published:PublishedConditioning",
    "gaussian": "copulas.gaussian:GaussianCopula",
    "base-correlation": "copulas.base_correlation:BaseCorrelation",
    "nig": "copulas.nig:NigCopula",
    "student-t": "copulas.student_t:StudentCopula",
    "static-lattice": "implied_lattices.static:StaticLattice",
    "dynamic-lattice": "implied_lattices.dynamic:DynamicLattice",
    "markov-lattice": "implied_lattices.markov:MarkovLattice",
    "top-down": "top_down.model:TopDown",
    "rating-lattice": "rating_lattice.model:RatingLattice",
    "credit-equity": "credit_equity.model:CreditEquity",
}

MODEL_NAMES = tuple(_MODELS)


def model_class(name: str) -> type["Model"]:
    module, attribute = _MODELS[name].split(":")
    found = getattr(importlib.import_module(f"xlpricer.models.{module}"), attribute)
    return cast(type["Model"], found)


def option_names() -> frozenset[str]:
    """Every parameter and option that some model takes from the settings."""
    return frozenset(option for name in MODEL_NAMES for option in model_class(name).option_names())
