"""Modelling and migration operators."""
