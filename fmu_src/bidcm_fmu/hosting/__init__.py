"""Running FMUs, ours and other tools', through FMPy."""
