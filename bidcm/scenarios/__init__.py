"""Scenarios: a model, what happens to its inputs, and what must hold."""
