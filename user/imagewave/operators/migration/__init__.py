"""Private: modelling and migration operators."""
