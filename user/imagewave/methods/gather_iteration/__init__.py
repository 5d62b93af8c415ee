"""Velocity analysis by continuing image gathers (Schleicher, Costa and Novais, 2008).

`_flatness` continues gathers and measures them, `_update` picks and corrects the model, and
`_iteration` repeats that with migration.
"""
