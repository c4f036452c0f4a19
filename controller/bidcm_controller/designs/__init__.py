"""The controllers of the reference designs."""
