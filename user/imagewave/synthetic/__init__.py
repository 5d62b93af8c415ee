"""Private: models and synthetic data."""
