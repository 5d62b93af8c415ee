"""Dip-corrected coherence analysis (Biloti and Schleicher).

`_moveout` has the paper's curves and `_curves` their table. `_search` and `_refinement` find each
event's γ and dip by `_coherence` and `_likelihood`. `_samples` is the paper's own search. `_scan`
runs either along a line, and `_update` makes a velocity of it.
"""
