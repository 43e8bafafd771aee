"""The decks as pages to print and cut: one HTML file, with an SVG in millimetres for each page."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from relkit.core.errors import RelkitError, Where
from relkit.core.storage import write_atomically
from relkit.safety.game._pieces import LETTERS, Card, Deck, hours

_WIDTH, _HEIGHT, _COLUMNS, _ROWS = 45, 62, 4, 4
_COLOURS: dict[Deck, str] = {"truncated": "#1f5f8b", "full": "#a8481f"}
_STYLE = """\
@page { margin: 10mm }
body { margin: 0; font-family: sans-serif }
p { text-align: center }
svg { display: block; margin: 0 auto; break-inside: avoid }
svg + svg { break-before: page }
@media screen { svg { margin: 10mm auto } }
@media print { p { display: none } }"""


def save(
    path: str | os.PathLike[str], architecture: str, decks: Mapping[Deck, Sequence[Card]]
) -> None:
    """A file that is already there is replaced only once the new one is complete."""
    if not isinstance(path, str | os.PathLike):
        raise RelkitError(f"the cards need a file name, not {path!r}")
    where = Where(os.fspath(path), 0)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise RelkitError("the cards can be saved only as .html", where)
    write_atomically(where.file, _document(architecture, decks).encode())


def _document(architecture: str, decks: Mapping[Deck, Sequence[Card]]) -> str:
    pages = [page for deck, cards in decks.items() for page in _pages(architecture, deck, cards)]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f"<title>SIL game: cards for {architecture}</title>",
            f"<style>\n{_STYLE}\n</style>\n</head>\n<body>",
            "<p>Print on both sides, turning on the long edge, and cut along the lines.</p>",
            *pages,
            "</body>\n</html>\n",
        ]
    )


def _pages(architecture: str, deck: Deck, cards: Sequence[Card]) -> Iterator[str]:
    """Each page of faces, then its backs, mirrored so that they fall behind the faces."""
    for start in range(0, len(cards), _COLUMNS * _ROWS):
        some = cards[start : start + _COLUMNS * _ROWS]
        yield _page([_face(architecture, deck, card) for card in some], mirrored=False)
        yield _page([_back(deck)] * len(some), mirrored=True)


def _page(drawings: Sequence[str], *, mirrored: bool) -> str:
    width, height = _COLUMNS * _WIDTH + 2, _ROWS * _HEIGHT + 2
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="-1 -1 {width} {height}" font-family="sans-serif" text-anchor="middle">'
    ]
    for index, drawing in enumerate(drawings):
        row, column = divmod(index, _COLUMNS)
        left = (_COLUMNS - 1 - column if mirrored else column) * _WIDTH
        lines.append(f'<g transform="translate({left} {row * _HEIGHT})">{drawing}</g>')
    return "\n".join([*lines, "</svg>"])


def _face(architecture: str, deck: Deck, card: Card) -> str:
    colour = _COLOURS[deck]
    return "".join(
        [
            f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="#999" '
            'stroke-width="0.15"/>',
            _panel(f'fill="none" stroke="{colour}" stroke-width="0.5"'),
            _text(f"{architecture} · deck {LETTERS[deck]}", 11, 3.6, colour),
            _text("time to failure t", 23, 3, "#555"),
            _text(hours(card.time), 30, 4.6, "#000"),
            _text("probability F(t)", 42, 3, "#555"),
            _text(f"{card.probability:#.4g}", 49, 4.6, "#000"),
        ]
    )


def _back(deck: Deck) -> str:
    panel = _panel(f'fill="{_COLOURS[deck]}"')
    return panel + _text(LETTERS[deck], 35, 20, "#fff") + _text("SIL game", 47, 4.5, "#fff")


def _panel(paint: str) -> str:
    return f'<rect x="3" y="3" width="{_WIDTH - 6}" height="{_HEIGHT - 6}" rx="3" {paint}/>'


def _text(words: str, y: float, size: float, colour: str) -> str:
    return f'<text x="{_WIDTH / 2}" y="{y}" font-size="{size}" fill="{colour}">{words}</text>'
