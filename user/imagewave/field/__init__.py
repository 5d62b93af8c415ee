"""The analysis of a field line, its summary and its report."""
