"""Set the steps of a derivation in LaTeX, as a section, a whole article or beamer slides."""

from collections.abc import Sequence

# This keeps a word such as "where" on the page of the long formula that follows it.
_TOGETHER = r"\csname @beginparpenalty\endcsname=10000\relax"
# Beamer's own preamble loads amsmath. A long step continues on further slides.
_SLIDES = r"""\documentclass[aspectratio=169,fleqn]{beamer}
\setlength{\mathindent}{1em}
\usefonttheme[onlymath]{serif}
\setbeamertemplate{navigation symbols}{}
\setbeamertemplate{footline}{\hfill\insertpagenumber\hspace{1em}\vspace{1em}}
\setbeamertemplate{frametitle continuation}[from second][(continued)]"""
_ARTICLE = r"""\documentclass[11pt,fleqn]{article}
\usepackage{amsmath}
\setlength{\mathindent}{1em}
\usepackage[margin=1in]{geometry}"""


def section(title: str, notes: Sequence[str], steps: Sequence[tuple[str, str]]) -> str:
    """Return a section with a numbered list. Each step is a name and a body, and all is LaTeX."""
    head = [rf"\section*{{{title}}}", *(rf"{{\raggedright {note}\par}}" for note in notes)]
    items = (rf"\item \textbf{{\boldmath {name}.}} {body}" for name, body in steps)
    opening = rf"\begin{{enumerate}}\raggedright{_TOGETHER}"
    return "\n\n".join([*head, opening, *items, r"\end{enumerate}"])


def article(title: str, notes: Sequence[str], steps: Sequence[tuple[str, str]]) -> str:
    """Return a whole article that holds the `section`."""
    return _document(_ARTICLE, [section(title, notes, steps)])


def beamer(title: str, notes: Sequence[str], steps: Sequence[tuple[str, str]]) -> str:
    """Return whole slides: one for the title, one for any notes, and one or more for each step."""
    frames = [("Assumptions and notes", "\n\n\\medskip\n".join(notes))] if notes else []
    frames += [(f"{k}. {name}", body) for k, (name, body) in enumerate(steps, 1)]
    slides = (
        f"\\begin{{frame}}[t,allowframebreaks]\n\\frametitle{{{name}}}\n{body}\n\\end{{frame}}"
        for name, body in frames
    )
    preamble = f"{_SLIDES}\n{_TOGETHER}\n\\title{{{title}}}\n\\date{{}}"
    return _document(preamble, [r"\frame{\titlepage}", *slides])


def _document(preamble: str, blocks: list[str]) -> str:
    """Return a whole LaTeX file with this preamble, and these blocks as its body."""
    return "\n\n".join([preamble, r"\begin{document}", *blocks, r"\end{document}"])
