"""Trades, resolved into arrays of dated cash flows.

Read in this order: `catalogue` (each product as legs), `legs` (what each kind of leg pays), `accruals` and
`principal` (its periods), `rates` (its floating rates), `resolve` (a whole book), `cashflows` (the arrays that
valuation takes).
"""
