"""The diffractions of a common-offset section: their search, their fits and their velocities."""
