"""Several models under one compiled co-simulation master."""
