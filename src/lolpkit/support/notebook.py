"""HTML tables, for Jupyter's display of results and for the report."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """Return an HTML table of the rows, with the first cell of each as its label.

    All text is escaped, and floats are shown to six digits.
    """

    def line(cells: Sequence[object], tag: str) -> str:
        label, *rest = (escape(f"{x:.6g}" if isinstance(x, float) else str(x)) for x in cells)
        return f"<tr><th>{label}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"

    lines = [line(header, "th")] if header else []
    return f"<table>{''.join([*lines, *(line(row, 'td') for row in rows)])}</table>"
