"""Many runs of one scenario or drive cycle, over a grid or at random."""
