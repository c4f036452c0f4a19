"""The circuits of the reference designs."""
