"""The config's sections `capital` and `scenarios`."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from scengen.config.files import CurrencyCode
from scengen.config_fields import Section, TenorText
from scengen.market.dates import Tenor

_SMALLEST_SHIFT_BP, _LARGEST_SHIFT_BP = 0.1, 2000


class CapitalSettings(Section):
    model: str | None = None
    stressed_model: str | None = None

    def current_model(self, models: list[str]) -> str:
        """`model`, or else the only one that is not the stressed one."""
        for key, name in (("model", self.model), ("stressed_model", self.stressed_model)):
            if name is not None and name not in models:
                raise ValueError(f"capital.{key}: there is no model {name[:70]!r}; use one of {', '.join(models)}")
        candidates = [name for name in models if name != self.stressed_model and self.model in (None, name)]
        if len(candidates) != 1:
            raise ValueError("capital.model must name the current model, which cannot be the stressed one")
        return candidates[0]


class Scenario(Section):
    """A shock to the latest month-end's market."""

    rates_bp: float | dict[TenorText, float] = 0.0  # added to every continuous zero rate
    volatility: float = 1.0  # multiplies every volatility
    fx_pct: dict[CurrencyCode, Annotated[float, Field(gt=-100, le=1000)]] = Field({})  # the change of each X

    @field_validator("rates_bp")
    @classmethod
    def _check_shifts(cls, shifts: float | dict[str, float]) -> float | dict[str, float]:
        sizes = [abs(shift) for shift in (shifts.values() if isinstance(shifts, dict) else [shifts])]
        largest = max(sizes, default=0)
        if largest > _LARGEST_SHIFT_BP or 0 < largest < _SMALLEST_SHIFT_BP:
            raise ValueError(
                f"write basis points, from {_SMALLEST_SHIFT_BP} to {_LARGEST_SHIFT_BP} either way: 2% is 200"
            )
        if isinstance(shifts, dict):
            return dict(sorted(shifts.items(), key=lambda shift: Tenor.parse(shift[0]).years)) or 0.0
        return shifts

    @field_validator("volatility")
    @classmethod
    def _check_factor(cls, factor: float) -> float:
        if not 0 < factor < 10:
            raise ValueError("write a factor above 0 and below 10: half as much again is 1.5")
        return factor


ScenarioName = Annotated[str, BeforeValidator(str), Field(pattern=r"^[^\x00-\x1f]{1,64}$")]
ScenarioOrNothing = Annotated[Scenario, BeforeValidator(lambda keys: {} if keys is None else keys)]
