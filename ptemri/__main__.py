"""`python -m ptemri` is the `ptemri` command."""

from ptemri.cli.main import main

main()
