"""The third level of control, which commands the converter and the generator."""
