"""A progress bar that appears only once a run has turned out to be long."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 1.0  # seconds


class ProgressBar:
    """Drawn on standard error. With `shown` None, only for a terminal or a notebook."""

    def __init__(self, title: str, shown: bool | None, *, endless: bool = False) -> None:
        """An `endless` bar shows only that work goes on."""
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = watched if shown is None else shown
        self._title, self._due = title, time.monotonic() + _PATIENCE
        self._total = None if endless else 1.0
        self._bar: Progress | None = None
        self.fraction, self.detail = 0.0, ""

    def tick(self) -> None:
        """Draw `fraction` and `detail`, if it is time to."""
        if not self._shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        if self._bar is None:
            self._bar = _started(self._title, self._total)
        task = self._bar.task_ids[0]
        self._bar.update(task, completed=self.fraction, detail=self.detail, refresh=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.stop()


def _started(title: str, total: float | None) -> Progress:
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    bar = Progress(
        *Progress.get_default_columns(),
        TextColumn("{task.fields[detail]}", markup=False),
        console=Console(stderr=True, force_terminal=True, force_jupyter=False),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task(title, total=total, detail="")
    bar.start()
    return bar
