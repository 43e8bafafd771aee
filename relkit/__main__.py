"""`python -m relkit`."""

from relkit.cli import main

main()
