"""The `relkit` command."""

from relkit.cli.commands import main

__all__ = ["main"]
