"""Models and synthetic data."""
