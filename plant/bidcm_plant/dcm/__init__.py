"""Three interleaved half bridges between a battery and a bus."""
