"""The columns of a file of trades, and the other names that they go by."""

from scengen.inputs.columns import AS_OF, CURRENCY, NETTING_SET, NOTIONAL, TRADE_ID
from scengen.tables.layout import Layout

TRADES = Layout(
    "trades",
    {
        "as_of": AS_OF,
        "trade_id": TRADE_ID,
        "counterparty": ("text", "cpty, cp, cpty name, cpty id, counterparty name, counterparty id, client"),
        "netting_set": NETTING_SET,
        "currency": CURRENCY,
        "type": ("text", "trade type, product, product type, instrument, instrument type, deal type"),
        "notional": NOTIONAL,
        "direction": ("text", "pay receive, pay rec, payer receiver, side, pay or receive, fixed direction"),
        "position": ("text", "long short, buy sell"),
        "fixed_rate": ("rate", "rate, strike, coupon, fixed, fixed coupon, strike rate, fixed leg rate"),
        "start_date": ("date", "start, effective, effective date"),
        "maturity_date": ("date", "maturity, end, end date, termination, termination date, delivery date"),
        "expiry_date": ("date", "expiry, option expiry, exercise date, expiration date"),
        "settlement": ("text", "settlement type, settlement method"),
        "float_index": ("text", "index, floating index, floating rate index, reference rate, float leg index"),
        "fixed_frequency": ("text", "fixed freq, fixed leg frequency, fixed leg freq, fixed pay freq, fix freq"),
        "fixed_day_count": ("text", "fixed dc, fixed dcc, fixed basis, fixed leg day count"),
        "float_frequency": ("text", "float freq, floating frequency, floating freq, float leg frequency, flt freq"),
        "float_day_count": ("text", "float dc, float dcc, float basis, floating day count, float leg day count"),
        "spread": ("rate", "margin, float spread, floating spread, float margin"),
        "payment_lag": ("count", "pay lag, payment delay, pay delay, payment lag days"),
        "end_of_month": ("text", "eom, eom rule"),
        "stub": ("text", "stub type, stub convention, stub rule, stub position, stub period, stub period type"),
        "roll": ("text", "roll day, roll convention, roll conv, roll rule, roll type"),
        "business_day": (
            "text",
            "bdc, business day convention, business day rule, business day adjustment, bus day conv,"
            "bus day convention, business convention, date adjustment, day convention",
        ),
        "calendar": (
            "text",
            "calendars, holiday calendar, holidays, payment calendar, pay calendar, business centres, business centers,"
            "business centre, business center",
        ),
        "lookback_days": ("count", "lookback, lookback period, lookback lag"),
        "observation_shift": ("text", "obs shift, observation period shift, apply observation shift"),
        "lockout_days": ("count", "lockout, lockout period, rate cutoff, rate cutoff days, cutoff days"),
        "amortisation": ("text", "amortization, amortisation rule, amortization rule"),
        "exchange": ("text", "notional exchange, principal exchange, exchange of notional, exchange of principal"),
        "notional_reset": ("text", "resetting notional, resettable, resetting, mtm reset, mtm resets, fx reset"),
        "buy_currency": (
            "text",
            "buy ccy, bought currency, bought ccy, currency bought, receive currency, call currency",
        ),
        "buy_amount": ("amount", "bought amount, amount bought, buy notional, receive amount, call amount"),
        "sell_currency": ("text", "sell ccy, sold currency, sold ccy, currency sold, pay currency, put currency"),
        "sell_amount": ("amount", "sold amount, amount sold, sell notional, pay amount, put amount"),
    },
    suspects="amort accret call cancel puttable bermudan american break cap floor collar barrier knock digital gearing "
    "multiplier leverage arrears lookback lockout cutoff obs stub compound averag upfront fee premium fx roll imm "
    "convention bdc adjust calendar holiday businessday reset fixing step exercise extend extension earlytermination "
    "freq daycount basis dcc spread lag delay notional nominal strike index interpol rounding inflation "
    "firstcoupon firstpayment firstperiod firstregular firstrate firstaccrual lastregular lastcoupon penultimate "
    "initialrate zerocoupon exchange",
    free_names=True,
)
