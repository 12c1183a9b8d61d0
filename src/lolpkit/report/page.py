"""Build one self-contained HTML page. Every string that goes into it is escaped here."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape

from lolpkit.report.axes import render
from lolpkit.support.notebook import html_table

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 60rem; margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.1rem; font-weight: 500; color: #555; margin-bottom: 0 }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #ddd }
.answer { font-size: clamp(1.2rem, 4vw, 1.7rem); font-weight: 600; color: #0b61a4;
          margin: .3rem 0 .8rem; line-height: 1.3 }
.warning { background: #fff4e0; border-left: 4px solid #d9730d; padding: .5rem .8rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: .8rem }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0;
         overflow-wrap: normal }
th { color: #555; font-weight: 500 }
.figures { display: grid; gap: 1.5rem;
           grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
figure { margin: 0; break-inside: avoid }
img { width: 100% }
figcaption { font-size: .9rem; color: #555 }
pre { background: #f4f4f4; padding: .8rem; white-space: pre-wrap }
</style>
"""


class Page:
    """An HTML page with a title and a headline answer, to which parts are appended in order.

    ``str(page)`` gives its HTML. If ``energy`` is a unit, its plots show energy in that unit.
    """

    def __init__(self, title: str, answer: str, energy: str = "") -> None:
        self._parts, self._energy = [_HEAD], energy
        self._add("title", title)
        self._add("h1", title)
        self._add("p", answer, "answer")

    def _add(self, tag: str, text: str, style: str = "") -> None:
        """Append an element with this tag, escaped text and CSS class."""
        attribute = f' class="{style}"' if style else ""
        self._parts.append(f"<{tag}{attribute}>{escape(text)}</{tag}>")

    def heading(self, text: str) -> None:
        """Append the heading of a section."""
        self._add("h2", text)

    def paragraph(self, text: str) -> None:
        """Append a paragraph."""
        self._add("p", text)

    def warning(self, text: str) -> None:
        """Append a highlighted paragraph that begins with "Warning:"."""
        self._add("p", f"Warning: {text}.", "warning")

    def code(self, text: str) -> None:
        """Append a block of preformatted text."""
        self._add("pre", text)

    def items(self, lines: Iterable[str]) -> None:
        """Append a bulleted list."""
        self._parts.append(f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>")

    def table(self, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
        """Append a table, with a row of headers if one is given."""
        self._parts.append(html_table(rows, header))

    def figures(self, plots: Iterable[tuple[str, Callable[..., object]]]) -> None:
        """Append a grid of SVG plots, each from a caption and a function ``draw(ax=...)``."""
        self._parts.append('<div class="figures">')
        for caption, draw in plots:
            image = base64.b64encode(render([draw], "svg", self._energy)).decode()
            self._parts.append(
                f'<figure><img src="data:image/svg+xml;base64,{image}" alt="{escape(caption)}">'
                f"<figcaption>{escape(caption)}</figcaption></figure>"
            )
        self._parts.append("</div>")

    def __str__(self) -> str:
        return "\n".join([*self._parts, "</html>\n"])
