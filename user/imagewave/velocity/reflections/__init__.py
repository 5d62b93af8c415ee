"""The moveout of reflections in irregular traces, and the velocity field that it gives."""
