"""`method: surface`: each factor's own volatility steps, fitted to every swaption quote."""
