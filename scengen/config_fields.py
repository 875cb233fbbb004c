"""Building blocks of the config's sections."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from scengen.errors import InputError
from scengen.market.dates import Tenor


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def tenor_text(value: object) -> str:
    """The usual spelling of a tenor longer than nothing."""
    try:
        tenor = Tenor.parse(str(value))
    except InputError as error:
        raise ValueError(str(error)) from None
    if not tenor.years:
        raise ValueError(f"the tenor {value!r} has no length; use 1D or longer")
    return str(tenor)


TenorText = Annotated[str, BeforeValidator(tenor_text)]
