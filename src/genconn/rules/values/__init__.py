"""Set weights and delays: their formulas, noise and normalising."""
