# One book under several models, to see how stable each one's EAD is.
currency: EUR
trades: trades.csv
fixings: fixings.csv
history: history.csv # date, then zero rates in percent, one column per tenor

# Every month-end sees the remaining lives of the book date, so only the market moves.
portfolio: frozen
book_date: 2018-06-29

models:
  hw3f: {type: hull-white, factors: 3, calibration: {method: surface}}
  hw1f: {type: hull-white}
  hw2f:
    type: hull-white
    factors: 2
    calibration: {speeds: every-date} # the default fits them once, on the first month-end
  thesis:
    type: hull-white
    mean_reversion: 0.015 # given, so only the volatility steps are fitted
    calibration: {basket: [2Yx10Y, 5Yx7Y, 7Yx5Y, 8Yx4Y, 9Yx3Y, 10Yx2Y]}
  # These three are fitted to the history and simulated in the real-world measure.
  recent: {type: hull-white, factors: 3, calibration: {method: recent}}
  kalman: {type: hull-white, factors: 2, calibration: {source: history, since: 2008-01-01}}
  dev-mr: {type: dev-mr, shift: 0.02}

simulation: {paths: 2048}
exposure: {gross: true} # also without netting, which costs time in proportion to the trades
