"""Private: axes, grids, units, errors, interpolation and blocks of work."""
