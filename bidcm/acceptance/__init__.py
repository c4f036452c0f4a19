"""Checks for `bidcm verify` that are not scenarios: margins, poles, operating points.

Each module here has `SUITES`, a mapping from a name to a function of no arguments that returns Verdicts.
"""
