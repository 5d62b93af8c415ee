"""Velocity and position from the residual moveout of diffractions (Coimbra et al.).

`_section`, `_tracking` and `_detection` find and pick the events of a depth image. `_conics` and
`_trajectories` are the paper's fits and rays, and `_kinematics` and `_background` our exact ones.
`_diffractors` finds the foci, `_models` makes a velocity of them, and `_iteration` repeats that.
"""
