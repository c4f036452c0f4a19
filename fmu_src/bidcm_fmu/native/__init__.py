"""The native FMU: the compiled kernels, linked with a small FMI shim in C that is the same for every model."""
