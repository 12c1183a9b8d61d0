"""Draw a Markov chain as SVG, with its states in a row and an arrow for each jump."""

import itertools
import re

import sympy as sp

from lolpkit.symbolic.printing.mathml import prose_markup
from lolpkit.symbolic.printing.text import plain

# Lengths are in pixels.
_CHARACTER, _BOX_HEIGHT, _RISE = 7, 40, 24


def chain_diagram(generator: sp.Matrix, rates: list[sp.Expr], signs: list[int]) -> str:
    """Return an SVG element in which each box shows a state's number and its net rate.

    Jumps to the right arch over the boxes, and jumps to the left pass under them. A state whose
    entry in ``signs`` is negative is shaded.
    """
    pairs = itertools.permutations(range(len(rates)), 2)
    jumps = {(i, j): generator[i, j] for i, j in pairs if generator[i, j] != 0}
    box = max(60, 10 + _CHARACTER * max(len(plain(x)) for x in (*rates, *jumps.values())))
    pitch, edge = box + 20, _BOX_HEIGHT // 2
    shapes = [
        f'<rect class="{"deficit" if sign < 0 else ""}" x="{i * pitch - box / 2}" y="{-edge}" '
        f'width="{box}" height="{_BOX_HEIGHT}" rx="8"/><text x="{i * pitch}" y="-4">'
        f'<tspan class="axis">state {i}</tspan></text>{_label(rate, i * pitch, 13)}'
        for i, (rate, sign) in enumerate(zip(rates, signs, strict=True))
    ]
    top, bottom = -edge - 2, edge + 2
    for (i, j), rate in jumps.items():
        way, span = (1 if j > i else -1), abs(j - i)
        inset = way * box * (0.4 / span - 0.1)  # Longer arrows enclose shorter ones.
        start, end, y = i * pitch + inset, j * pitch - inset, -way * edge
        middle, peak = (start + end) / 2, y - way * (_RISE * span - 10)
        shapes.append(
            f'<path d="M{start:g} {y}Q{middle:g} {2 * peak - y} {end:g} {y}" '
            f'marker-end="url(#tip)"/>{_label(rate, middle, peak - 4 if way > 0 else peak + 13)}'
        )
        top, bottom = min(top, peak - 18), max(bottom, peak + 18)
    across = len(rates) * pitch
    return (
        f'<svg id="chain" role="img" aria-label="The states and the jumps between them" '
        f'viewBox="{-pitch / 2} {top} {across} {bottom - top}" '
        f'style="max-width: {1.15 * across:g}px; min-width: {0.85 * across:g}px">'
        '<marker id="tip" orient="auto" refX="7" refY="3" markerWidth="7" markerHeight="6">'
        f'<polygon points="0,0 7,3 0,6"/></marker>{"".join(shapes)}</svg>'
    )


def _label(expr: sp.Expr, x: float, y: float) -> str:
    """Return a formula as SVG text that is centred on x, and has its baseline at y."""
    text = prose_markup(plain(expr)).replace("-", "−")
    text = re.sub(r"<(su[bp])>(.*?)</\1>", r'<tspan class="\1">\2</tspan>', text)
    return f'<text x="{x:g}" y="{y}">{text}</text>'
