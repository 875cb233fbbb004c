"""The types of model that a config may name, and what each can do."""

from collections.abc import Callable, Mapping, Sequence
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


def refuse_currencies(currencies: Sequence[str], model: str, spec: Spec) -> None:
    """Refuse a model that cannot simulate the project's currencies, the reporting one first, or that names others."""
    reporting, *foreign = currencies
    listed = ", ".join(currencies)
    if foreign and not spec.joins_currencies:
        raise InputError(
            f"model {model} ({spec.type}) has one currency only, and the project has {listed}; "
            f"use {_types_that(lambda other: other.joins_currencies)}"
        )
    if foreign and spec.scheme != "exact":
        raise InputError(
            f"model {model} has scheme: {spec.scheme}, which is for one currency only, and the project has {listed}; "
            "use scheme: exact"
        )
    if reporting in spec.fx_sigma:
        raise InputError(
            f"models.{model}.fx_sigma names {reporting}, the reporting currency, which has no exchange rate; "
            "give each pair's volatility under its other currency"
        )
    for key, named in (("currencies", spec.currencies), ("fx_sigma", spec.fx_sigma)):
        if unknown := sorted(set(named) - set(currencies)):
            raise InputError(
                f"models.{model}.{key} names {unknown[0]}, but the market has curves only in {listed}; "
                f"remove it, or add a curve and an exchange rate for {unknown[0]}"
            )


def _types_that(can: Callable[[type[Spec]], bool]) -> str:
    *others, last = [name for name, spec in _SPECS.items() if can(spec)]
    return f"{', '.join(others)} or {last}"
