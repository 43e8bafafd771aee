"""Monte Carlo simulation (Figaro manual 3.4)."""
