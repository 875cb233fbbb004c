"""Each currency's holidays, and when a currency pair is delivered."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from scengen.arrays import Ints
from scengen.market.calendars import calendar
from scengen.market.dates import Tenor, day_number
from scengen.market.indices import Index
from scengen.market.quotes import SPOT, Pair, is_iso_date

_CENTRES = {
    "EUR": "TARGET", "GBP": "LONDON", "CHF": "ZURICH", "JPY": "TOKYO", "CAD": "TORONTO", "AUD": "SYDNEY",
    "SEK": "STOCKHOLM", "NOK": "OSLO", "DKK": "COPENHAGEN", "PLN": "WARSAW", "CZK": "PRAGUE",
}  # fmt: skip


def currency_calendar(currency: str, indices: Iterable[Index]) -> str:
    """That of the currency's first overnight index, else of any index in it, else of its financial centre."""
    own = sorted((index for index in indices if index.currency == currency), key=lambda index: not index.overnight)
    return own[0].calendar if own else _CENTRES.get(currency, "WEEKENDS")


def delivery_days(pair: Pair, deliveries: Sequence[str], as_of: int, indices: Sequence[Index]) -> Ints:
    """Spot is two business days on (one for USDCAD) on both calendars. Tenors count from it, modified following."""
    holidays = calendar("+".join(sorted({currency_calendar(currency, indices) for currency in pair})))
    spot = int(holidays.advance(as_of, 1 if set(pair) == {"USD", "CAD"} else 2))

    def day(delivery: str) -> int:
        if delivery == SPOT:
            return spot
        if is_iso_date(delivery):
            return day_number(date.fromisoformat(delivery))
        # A tenor of days must not be rolled back onto spot at a month's end.
        return max(int(holidays.adjust(Tenor.parse(delivery).after(spot))), int(holidays.advance(spot, 1)))

    return np.array([day(delivery) for delivery in deliveries], dtype=np.int64)
