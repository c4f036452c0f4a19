"""Variable tables, coupled models, and the runtimes and exports derived from them."""

__version__ = "0.1.0"
