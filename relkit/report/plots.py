"""`plot`: the figure that suits a result."""

from __future__ import annotations

import io

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from relkit.analysis.symbolic.pfd import Pfd
from relkit.core.errors import NotApplicable, RelkitError
from relkit.library import Assessment
from relkit.report import sawtooth


class _Sheet(Figure):
    """A figure that a notebook shows even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def plot(result: Pfd | Assessment, ax: Axes | None = None) -> Figure:
    """Draw `result` on `ax`, or else on a new figure that pyplot knows nothing of.

    Either way the figure is returned, for `savefig`.
    """
    if not isinstance(result, Pfd | Assessment):
        raise NotApplicable(
            "rk.plot draws the result of rk.pfd or of SafetyFunction.assess, "
            f"and has no figure for a {type(result).__name__}"
        )
    if ax is None:
        sheet = _Sheet(figsize=(8, 4.8), dpi=150, layout="constrained")
        FigureCanvasAgg(sheet)
        ax = sheet.add_subplot()
    elif not isinstance(ax, Axes):
        raise RelkitError(f"ax= takes one matplotlib Axes, not a {type(ax).__name__}")
    if isinstance(result, Assessment):
        sawtooth.draw_function(ax, result)
    else:
        sawtooth.draw_pfd(ax, result)
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure
