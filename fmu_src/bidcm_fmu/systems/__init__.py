"""One module for each system of FMUs that `bidcm build` writes as an SSP."""
