"""Controllers as numba kernels. They know nothing of the plants or of FMI."""
