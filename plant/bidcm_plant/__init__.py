"""Plants as numba kernels. They know nothing of the controllers or of FMI."""
