# A small project: Hull-White with three factors, fitted to market/<month-end>/swaptions.csv.
currency: EUR
trades: trades.csv
fixings: fixings.csv # for coupons that are already running
models: # without this key there is one factor, which misses curve risk
  hw3f: {type: hull-white, factors: 3, calibration: {method: surface}}
