"""Run ``transcribe`` or ``notate`` within the test's own process."""

import importlib

from kernscribe.cli import build_parser


def run_command(*words):
    """Return the exit status. A `KernscribeError` is raised, and not printed."""
    arguments = build_parser().parse_args([str(word) for word in words])
    return importlib.import_module(f"kernscribe.cli.{arguments.command}").main(arguments)
