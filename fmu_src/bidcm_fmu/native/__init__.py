"""The native FMU: the compiled kernels, linked with a small FMI shim in C that serves every model."""
