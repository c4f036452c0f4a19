"""The pythonfmu FMU: a slave in Python that compiles and runs the sources bundled beside it."""
