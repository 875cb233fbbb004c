"""What ties several currencies together: the drivers' correlations, and the exchange rates' volatilities."""
