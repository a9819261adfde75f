"""``python -m kernscribe``."""

from kernscribe.cli import main

main()
