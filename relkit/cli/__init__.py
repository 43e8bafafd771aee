"""The `relkit` command."""

import gc

from relkit.cli.commands import main

__all__ = ["main", "run"]


def run() -> None:
    """The command as a process of its own.

    Much of a short run would go on collecting garbage, as numba loads and as Python exits.
    """
    gc.set_threshold(200_000)
    try:
        main()
    finally:
        gc.freeze()
