"""What the whole package means by an interval."""

# The half-width of a normal distribution's central 90%, in standard deviations.
SIGMAS_90 = 1.645
