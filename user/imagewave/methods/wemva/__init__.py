"""Wave-equation migration velocity analysis by focusing (Sava, Biondi and Etgen, 2005).

`_iteration` orders the stages, which all work on a `_problem`. The smooth stage, `_ratio_updates`,
has `_picks` of ρ and their `_inversion` by the Born operator. `_tomography` finds the detail: after
a `_descent`, it measures the `_fans` of `_points` and the `_moveout` of `_gathers`, carries them
back along `_rays`, and solves by `_regression`.
"""
