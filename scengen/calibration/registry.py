"""The types of model that a config may name, and what each can do."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_args

from pydantic import Field

from scengen.calibration.model_types import dev_mr, hull_white, short_rate
from scengen.calibration.spec import Spec
from scengen.errors import InputError, some
from scengen.models.parameters import Parameters

# A new model is registered here, and nowhere else.
_AnySpec = hull_white.HullWhite | short_rate.Vasicek | short_rate.Cir | dev_mr.DevMr

ModelSpec = Annotated[_AnySpec, Field(discriminator="type")]
_SPECS: dict[str, type[Spec]] = {
    name: spec for spec in get_args(_AnySpec) for name in get_args(spec.model_fields["type"].annotation)
}


def read_parameters(stored: Mapping[str, Any]) -> Parameters:
    """The inverse of `Parameters.to_json`."""
    return _SPECS[stored["type"]].parameters_class.model_validate(stored)


def refuse_options(option_ids: list[str], model: str, spec: Spec) -> None:
    """Refuse a book's options, given by their trade ids, unless the model prices options."""
    if option_ids and not spec.prices_options:
        raise InputError(
            f"model {model} ({spec.type}) cannot price the options {some(option_ids, 20)}; "
            f"use {_types_that(lambda other: other.prices_options)} for this book, or take those trades out"
        )


def _types_that(can: Callable[[type[Spec]], bool]) -> str:
    *others, last = [name for name, spec in _SPECS.items() if can(spec)]
    return f"{', '.join(others)} or {last}"
