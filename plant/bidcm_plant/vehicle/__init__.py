"""The parts of a hybrid car that surround the converter."""

TICK = 0.5e-3  # s: half the usual coupling step, and far below any of these parts' time constants
