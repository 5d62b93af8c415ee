"""The data model: axes, grids, traces and arrays in files; units, errors and checks."""
