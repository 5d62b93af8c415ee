"""How work is run: compiled kernels and their cache, FFTs, memory, threads and clusters."""
