# A large book that changes every month, on two curves, with collateral and credit terms.
currency: EUR
market:
  path: market # curves.csv and swaptions.csv, each with an as_of column
  discount_curve: EUR-ESTR
  swaption_index: EUR-EURIBOR-6M
  swaptions: {unit: bp} # for a file whose header does not say
  exclude:
    - {swaption: 1M x all}

trades:
  path: exports/book.xlsx # with an as_of column, or one sheet per month-end
  date_order: day-first
  columns: {trade_id: Deal Ref, fixed_rate_pct: Coupon}
fixings: fixings.csv
notionals: notionals.csv # amortising trades
netting_sets: netting_sets.csv
history: history.csv # daily zero rates, for the correlations along the curve
store: store # or a URL such as s3://bucket/scengen

models:
  hw3f: {type: hull-white, factors: 3, calibration: {method: surface}}
simulation: {paths: 16384, seed: 1}
exposure: {quantile: 0.99, alpha: 1.4}
attribution: false # saves six first-year revaluations per month-end
