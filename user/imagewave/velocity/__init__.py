"""Coherence, picking, smooth fields with their errors, Dix, and depth conversion."""
