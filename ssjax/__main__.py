"""`python -m ssjax` is the `ssjax` command."""

from ssjax.cli.main import main

main()
