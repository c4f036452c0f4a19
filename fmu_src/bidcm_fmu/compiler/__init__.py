"""From a model's kernels to machine code that needs neither Python nor numba."""
