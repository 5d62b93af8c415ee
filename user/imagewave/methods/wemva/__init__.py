"""Wave-equation migration velocity analysis by focusing (Sava, Biondi and Etgen, 2005).

`_picks` finds the ρ that focuses each diffractor, `_inversion` turns the picks into slowness by
the Born operator, and `_iteration` repeats that.
"""
