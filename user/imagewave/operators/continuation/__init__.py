"""Operators that change the velocity of a migrated image."""
