# scengen's example of a bank. All its markets, histories, trades and counterparties are synthetic.
currency: EUR                  # all money in the results is in this one
market: {path: market}         # euro, dollar and sterling curves and swaptions, and the exchange rates
trades: trades.csv
netting_sets: netting_sets.csv # margin agreements and credit terms
fixings: fixings.csv
history: history.csv           # these two give the correlations
fx_history: fx_history.csv

models:
  current: {type: hull-white, factors: 3, calibration: {method: surface}}
  # May stands for a period of stress: its volatilities are 1.4 times June's.
  stressed: {type: hull-white, factors: 3, calibration: {method: surface, as_of: 2024-05-31}}

capital: {model: current, stressed_model: stressed}

scenarios:
  rates-up: {rates_bp: 200}
  turmoil: {volatility: 1.5, fx_pct: {USD: -20}}

exposure: {contributions: true} # each trade's share of its netting set's EAD and CVA

# Kept small, so that the example is quick. The default is 8,192 paths.
simulation: {paths: 1024, tenors: [1Y, 2Y, 10Y, 30Y]}
