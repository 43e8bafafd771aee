"""The standard symbols of a fault tree, and text, as SVG.

A symbol hangs from the point (x, y), and is `HEIGHT` tall. There is no style sheet and no script,
so a drawing can be set inside an HTML page as it is.
"""

from __future__ import annotations

from html import escape

HEIGHT = 40
INK, FAINT, LINK = "#1a1a1a", "#555555", "#0b4f9e"

_SHIELD = "M0 0C12 5 20 17 20 {0}Q0 {1} -20 {0}C-20 17 -12 5 0 0Z"
_OR = _SHIELD.format(40, 28)
_OUTLINES = {
    "and": "M-20 40V20A20 20 0 0 1 20 20V40Z",
    "or": _OR,
    "atleast": _OR,
    "xor": _SHIELD.format(34, 22) + "M-20 40Q0 28 20 40Q0 28 -20 40",
    "not": "M0 0A5 5 0 0 0 0 10A5 5 0 0 0 0 0ZM0 10L17 40H-17Z",
    "event": "M0 0A18 18 0 0 0 0 36A18 18 0 0 0 0 0Z",
    "house": "M0 0L20 14V38H-20V14Z",
    "transfer": "M0 0L23 38H-23Z",
}
_FILLS = {"event": "#fff6dd", "house": "#e6f4e3", "transfer": "#ffffff"}
_MARK_BASELINES = {"event": 22, "atleast": 27}


def symbol(kind: str, x: float, y: float, mark: str = "") -> str:
    """`kind` is that of a gate, "event", "house" or "transfer". `mark` is written inside."""
    colour = LINK if kind == "transfer" else INK
    outline = (
        f'<path class="{kind}" transform="translate({x:.10g} {y:.10g})" d="{_OUTLINES[kind]}" '
        f'fill="{_FILLS.get(kind, "#e4edf7")}" stroke="{colour}" stroke-width="1.3"/>'
    )
    if not mark:
        return outline
    size = min(11, 52 // len(mark))
    return outline + text(mark, x, y + _MARK_BASELINES.get(kind, 32), size, colour=colour)


def transfer_out(x: float, y: float) -> str:
    """The triangle beside the line at (x, y), on a gate that transfers lead to."""
    return (
        f'<path class="transfer-out" transform="translate({x:.10g} {y:.10g})" '
        f'd="M0 0H-38M-44 -10L-32 10H-56Z" fill="#ffffff" stroke="{LINK}" stroke-width="1.3"/>'
    )


def line(path: str, colour: str = INK) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}"/>'


def rectangle(x: float, y: float, width: float, height: float, colour: str = INK) -> str:
    return (
        f'<rect x="{x:.10g}" y="{y:.10g}" width="{width:.10g}" height="{height:.10g}" '
        f'fill="#ffffff" stroke="{colour}"/>'
    )


def text(
    words: str,
    x: float,
    y: float,
    size: int,
    *,
    colour: str = INK,
    anchor: str = "middle",
    bold: bool = False,
) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return (
        f'<text x="{x:.10g}" y="{y:.10g}" font-size="{size}" text-anchor="{anchor}" '
        f'fill="{colour}"{weight}>{escape(words, quote=False)}</text>'
    )


def link(target: str, content: str) -> str:
    return f'<a xlink:href="#{target}">{content}</a>'
