"""One module for each model: its variable table and the kernels that it runs."""
