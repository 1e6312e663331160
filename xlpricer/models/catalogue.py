"""The table of model names. A model's module is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from xlpricer.models.base import Model

_MODELS = {
    "conditioning": "conditioning.extended:ExtendedConditioning",
    "conditioning-published": "conditioning.published:PublishedConditioning",
}

MODEL_NAMES = tuple(_MODELS)


def model_class(name: str) -> type["Model"]:
    module, attribute = _MODELS[name].split(":")
    found = getattr(importlib.import_module(f"xlpricer.models.{module}"), attribute)
    return cast(type["Model"], found)


def option_names() -> frozenset[str]:
    """Every parameter and option that some model takes from the settings."""
    return frozenset(option for name in MODEL_NAMES for option in model_class(name).option_names())
