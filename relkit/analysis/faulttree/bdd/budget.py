"""What the solver may spend, and how long work is cut into pieces that can be interrupted."""

from __future__ import annotations

from collections.abc import Callable

from attrs import evolve, frozen

SLICE = 1 << 19
"""The steps that a kernel takes before it returns to Python: some hundredths of a second."""


class TooLarge(Exception):
    """The answer needs more memory than the budget allows."""


@frozen
class Budget:
    """`memory` is in bytes. `on_tick` is called between the pieces of any long work."""

    memory: int
    on_tick: Callable[[], object] | None = None

    def tick(self) -> None:
        if self.on_tick is not None:
            self.on_tick()

    def pace(self, step: int) -> None:
        """Ticks now and then, in a Python loop that is at its `step`th turn."""
        if step & 0x3FFF == 0x3FFF:
            self.tick()

    def less(self, size: int) -> Budget:
        """What is left once `size` bytes are taken."""
        return evolve(self, memory=self.memory - size)

    def require(self, size: int, what: str) -> None:
        if size > self.memory:
            raise TooLarge(f"{what} would take more memory than the budget allows")

    def sweep(
        self,
        kernel: Callable[..., None],
        rows: range,
        *arguments: object,
        weight: int = 1,
        backwards: bool = False,
    ) -> None:
        """Calls `kernel(start, stop, *arguments)` on slices of `rows`, of `weight` steps each."""
        size = max(1, SLICE // weight)
        starts = range(rows.start, rows.stop, size)
        for start in reversed(starts) if backwards else starts:
            kernel(start, min(start + size, rows.stop), *arguments)
            if len(starts) > 1:
                self.tick()
