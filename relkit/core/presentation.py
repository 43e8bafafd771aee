"""How results show themselves, as text and in a notebook."""

from __future__ import annotations

import abc
from html import escape

Row = tuple[str, ...]


class Presentable(abc.ABC):
    """A title, tables whose first rows are their headers, and remarks."""

    __slots__ = ()

    @abc.abstractmethod
    def _title(self) -> str: ...

    @abc.abstractmethod
    def _tables(self) -> list[list[Row]]: ...

    @abc.abstractmethod
    def _remarks(self) -> list[str]: ...

    def __repr__(self) -> str:
        parts = [self._title(), *map(_as_text, self._tables()), "\n".join(self._remarks())]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{escape(remark)}</p>" for remark in self._remarks())
        tables = "".join(map(_as_html, self._tables()))
        return f"<p><strong>{escape(self._title())}</strong></p>{tables}{remarks}"


def _as_text(rows: list[Row]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("   ".join(map(str.ljust, row, widths)) for row in rows)
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _as_html(rows: list[Row]) -> str:
    def line(row: Row, tag: str) -> str:
        cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    return f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
