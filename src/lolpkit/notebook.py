"""Tables for Jupyter and for the report."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """The first cell of each row is its label. All text is escaped."""

    def line(cells: Sequence[object], tag: str) -> str:
        label, *rest = (escape(f"{x:.6g}" if isinstance(x, float) else str(x)) for x in cells)
        return f"<tr><th>{label}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"

    lines = [line(header, "th")] if header else []
    return f"<table>{''.join([*lines, *(line(row, 'td') for row in rows)])}</table>"
