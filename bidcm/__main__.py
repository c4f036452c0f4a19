"""`python -m bidcm`."""

from bidcm.cli import main

main()
