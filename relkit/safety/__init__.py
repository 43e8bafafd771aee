"""The arithmetic of safety standards."""

from relkit.safety import iec61508, iso13849, sil

__all__ = ["iec61508", "iso13849", "sil"]
