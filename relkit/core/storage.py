"""Writing a file so that nothing is lost if it fails half way."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from relkit.core.errors import RelkitError, Where


def reason(error: Exception) -> str:
    """Why the system refused a file."""
    return str(getattr(error, "strerror", None) or error)


def write_atomically(name: str, content: bytes) -> None:
    """A file that is already there is replaced only once the new one is complete."""
    try:
        target = Path(os.path.realpath(name))
        draft = target.with_name(f".relkit-{os.urandom(8).hex()}.tmp")
        try:
            draft.write_bytes(content)
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise RelkitError(f"cannot write this file: {reason(error)}", Where(name, 0)) from None
