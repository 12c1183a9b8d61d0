"""Rewrite mathematics, as people type or paste it, in one plain notation.

The work is a list of substitutions by regular expressions. Their result has ASCII operators and
Greek letters, and a few marks of our own: ⌿ for a stacked fraction, † for a transpose, ⊕ and ⊖ for
the side of a limit, and ⟦i∈S⟧ for an index with its range, which is called a *binder*.
"""

import re
import unicodedata
from typing import Any

from lolpkit.symbolic.parsing.chances import CHANCES
from lolpkit.symbolic.parsing.ranges import RANGES
from lolpkit.symbolic.printing.greek import LETTERS

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "∞": " oo ", "√": " sqrt "},
    **dict.fromkeys("⇒⟹", "=>"),
    **dict.fromkeys("⇔⟺", "<=>"),
    **{
        "∴": " so ",
        "∀": " for ",
        "∑": " sum ",
        "≔": ":=",
        "≡": "=",
        "⊤": "top",
        "↗": "↑",
        "↘": "↓",
    },
    **{"→": "->", "∼": "~", "∆": "Δ", "\u200b": "", "\ufeff": "", "\u2061": ""},
    **dict.fromkeys("′’", "'"),
}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᴮˣᵀʳ", "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼ₊₋"
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("to", "ra", "rightarrow", "longrightarrow", "xrightarrow"), "->"),
    **dict.fromkeys(("ua", "uparrow", "nearrow"), "↑"),
    **dict.fromkeys(("da", "downarrow", "searrow"), "↓"),
    **dict.fromkeys(("Rightarrow", "Longrightarrow"), "=>"),
    **dict.fromkeys(("Leftrightarrow", "Longleftrightarrow"), "<=>"),
    **dict.fromkeys(("coloneqq", "triangleq"), ":="),
    "equiv": "=",
    **{
        "int": "∫",
        "in": "∈",
        "forall": "for",
        "t": "^top",
        "inv": "^{-1}",
        "Exp": "E",
        "prob": "P",
    },
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac", "nicefrac"), "⌿"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **{"ne": "!=", "neq": "!=", "lt": "<", "gt": ">", "sim": "~", "approx": "≈", "infty": "oo"},
    **{"partial": "∂", "prime": "'", "div": "/", "pm": "±", "mp": "∓", "lor": "or", "vee": "or"},
    **{"varepsilon": "ε", "vartheta": "θ", "varphi": "φ", **LETTERS},
}
# These environments only lay text out. Others, such as vmatrix and cases, change its meaning.
_LAYOUTS = (
    "align|aligned|flalign|eqnarray|equation|subequations|gather|gathered|multline|split|dmath|math"
    "|displaymath|center|flushleft|enumerate|itemize|theorem|lemma|proposition|corollary|proof"
)
_LATEX = [
    (
        r"\\(?:label|tag)\{[^{}]*\}|\\(?:nonumber|notag|displaystyle|allowbreak|limits)(?![A-Za-z])",
        " ",
    ),
    (r"\\(?:stackrel|overset)\s*\{[^{}]*\}\s*(?:\{(=|\\[a-z]+)\})?", r" \1"),
    (r"\\(?:left|right|[bB]igg?[lr]?)\b\.?|\\q?quad\b|\\[,;:! ]|\\[\[\]()]|\$", " "),
    (r"\\(?:math[a-z]{2,3}|text[a-z]{0,2}|operatorname|mbox|boldsymbol|bm)\s*\{([^{}]*)\}", r"\1"),
    (r"\\tilde\s*\{\s*(\\?\w+)\s*\}", r"\1_"),
    (rf"\\(?:begin|end)\{{(?:{_LAYOUTS})\*?\}}|&|\\\\", " "),
    (r"\\([{}%])", r"\1"),
    (r"\\underline\s*\{?\s*r\b\s*\}?|r\u0332", " r_min "),
    (r"\\(?:bar|overline)\s*\{?\s*r\b\s*\}?|r[\u0304\u0305]", " r_max "),
    (r"\\(?:bar|overline)\s*\{?\s*[Xb]\b\s*\}?", " mean_charge "),
    (r"\\[dt]?binom\s*(?:\{([^{}]*)\}|(\w))\s*(?:\{([^{}]*)\}|(\w))", r" binom(\1\2, \3\4) "),
    (r"\{([^{}]*)\\choose\b([^{}]*)\}", r" binom(\1, \2) "),
    (r"(\\[dtc]?frac)\s*(\d)\s*(\d)", r"\1{\2}{\3}"),
]


def _interval(match: re.Match[str]) -> str:
    """Return a match such as "x ∈ (0, B]" as the inequalities "0 < x <= B"."""
    before, name, opening, low, high, closing = match.groups()
    lower = f"{low} {'<' if opening == '(' else '<='} " if low.replace(" ", "") != "-oo" else ""
    upper = f" {'<' if closing == ')' else '<='} {high}" if high.strip(" +") != "oo" else ""
    return f"{before} {lower}{name}{upper}"


def _solutions(match: re.Match[str]) -> str:
    """Return a match such as "z ∈ {0, λ}" as "z = 0 or z = λ"."""
    return " or ".join(f"z = {value}" for value in re.split(r",(?![^()]*\))", match[1]))


def _limit(match: re.Match[str]) -> str:
    """Return a match such as "lim_{B -> oo}" as "lim(B, oo)", with a mark for any side."""
    variable, arrow, point = match.groups()
    return f" lim({variable}, {point}{_SIDES.get(arrow, '')}) "


def _side(match: re.Match[str]) -> str:
    """Return the match's first group, followed by the mark ⊕ or ⊖ for the sign in its last."""
    return match[1] + _SIDES[match[match.lastindex or 0]]


_SIDES = {"+": "⊕", "↓": "⊕", "-": "⊖", "↑": "⊖"}
_POINT = r"(?:[^,(){}]|\{[^{}]*\}|\([^()]*\))+"
_PHRASES = [
    (r"(?i)\blost load\b", "lost_load_rate"),
    (r"(?i)\bmean charge\b|\bE ?(?:\[ ?(?:b|X|charge) ?\]|\{ ?b ?\})", " mean_charge "),
    (r"(?<![A-Za-z_])E ?(?:\[ ?r(?: ?_ ?X| ?\( ?X ?\))? ?\]|\( ?r ?\))", " drift "),
    (r"(?<![A-Za-z_])(?:P|Pr) ?[\[({] ?X ?= ?(\d+|[ijk]) ?[\])}]", r" pi_\1 "),
    (r"(?<![A-Za-ce-z_])F ?('*)\(((?:[^(),]|\([^()]*\))+), ?(\d+|[ijk]) ?\)", r" F_\3\1(\2) "),
    (r"(?i)\bif and only if\b", "<=>"),
    (r"\bonly if\b", "=>"),
    (
        r"(?i)\b(for) (?:all|any|every|each)\b(?: value of)?|\b(assume|suppose|given) that\b",
        r"\1\2",
    ),
    (r"(?i)\bwe (?:have|get|find|obtain)\b|\bit follows that\b", " so "),
    *CHANCES,
]
# An index with its states becomes one token, such as ⟦i∈S-⟧ or ⟦i∈0..1⟧.
_STATES = [
    (r"\bS ?[_^] ?(?:[{(] ?([-+]) ?[})]|([-+]))", r"S\1\2"),
    (r"\b([ijk]) ?= ?1 ?(?:, ?(?:[hlc]?dots|\.{3}) ?,|\} ?\^ ?\{) ?\| ?S ?\|", r"⟦\1∈S⟧"),
    (r"\b1 ?<= ?([ijk]) ?<= ?\| ?S ?\|", r"⟦\1∈S⟧"),
    (r"\{ ?(\d\d?) ?<= ?([ijk]) ?<= ?(\d\d?) ?\}", r"{⟦\2∈\1..\3⟧}"),
    (r"\| ?S ?\|", " S_size "),
    (r"\| ?S\+ ?\|", " S_plus_size "),
    (r"\| ?S- ?\|", " S_minus_size "),
    (r"(?<![A-Za-z⟦])([ijk]) ?(?:∈|\bin\b) ?(S\b[-+]?)", r"⟦\1∈\2⟧"),
    (r"\{ ?([ijk]) ?: ?r_\1 ?< ?0 ?\}", r"{⟦\1∈S-⟧}"),
    (r"\{ ?([ijk]) ?: ?r_\1 ?> ?0 ?\}", r"{⟦\1∈S+⟧}"),
    (r"\{ ?([ijk]) ?= ?(\d\d?) ?\} ?\^ ?(?:\{ ?(\d\d?) ?\}|(\d\d?))", r"{⟦\1∈\2..\3\4⟧}"),
    (r"Σ(?=.*(?:_[ijk]\b|⟦))", " sum"),
    (r"(?<![A-Za-z_])(sum|min|max) ?_ ?([ijk])(?![a-z])", r"\1 ⟦\2∈S⟧"),
    (r"(?<![A-Za-z_])(sum|min|max) ?_? ?(?:[{(] ?(⟦[^⟧]*⟧) ?[})]|(?=⟦))", r"\1 \2"),
    (r"[:|] ?⟦", ",⟦"),
    (r"\b(for) ([ijk]) ?(?=$|[,.;])", r"\1 ⟦\2∈S⟧"),
    (
        r"(^|,|\b[A-Za-z]{2,} ) ?(\w+) ?(?:∈|\bin\b) ?([(\[])([^,()\[\]]+),([^,()\[\]]+)([)\]])",
        _interval,
    ),
]
# ⊕ and ⊖ mark a point that is approached from above and from below.
_APPROACHES = [
    (r"[↑↓] ?(-? ?oo)\b", r"-> \1"),
    (r"()(?:\^ ?[{(] ?([-+]) ?[})]|(?:\^ ?)?(?<=[\w)^])([-+])(?= ?[})]))", _side),
    (r"(-> ?\w+) ?(?:\^ ?([-+])|([-+])(?=$|,| (?:if|for|when)\b))", _side),
    (rf"\blim(?:it)? ?_? ?[{{(]([^,<>↑↓]+?)(->|↑|↓)({_POINT})[}})]", _limit),
    (r"\blim (\S+?) ?(->|↑|↓) ?(\S+)", _limit),
    (r"([↑↓]) ?([^\s,(){}]+)", lambda m: f"-> {m[2]}{_SIDES[m[1]]}"),
]
_TIDYING: list[tuple[str, Any]] = [
    (r"\s*_\s*\{\s*Δ\s*=\s*0\s*\}", "_0"),
    (r"\s*_\s*\{\s*(\w+)\s*\}", r"_\1 "),
    (r"\s*_\s+(oo|max|min)\b", r"_\1"),
    (r"(?<=[^\W\d]) +_", "_"),
    (r"\bz ?_ ?\{ ?(?:1 ?, ?2|±) ?\}", "z"),
    (r"\bz ?(?:∈|in) ?\{([^{}]*(?:\{[^{}]*\}[^{}]*)*)\}", _solutions),
    *_PHRASES,
    *_STATES,
    *RANGES,
    *_APPROACHES,
    (r"(?:∫|\bint)\s*_", "∫ "),
    (r"(∫[^=<>]*)⌿ ?\{ ?(d ?[stuxy]) ?\} ?(\{[^{}]*\})", r"\1⌿{1}\3 \2"),
    (r"\^\s*(?:[{(]\s*(?:T|top)\s*[})]|(?:T|top)\b)", "†"),
    (r"\blog_(10|2)(?!\d)", r"log\1 "),
    (r"∂\s*\^\s*[{(]?2[})]?\s*_\s*(\w+)", r" ∂^2/∂ \1^2 "),
    (r"∂\s*_\s*(\w+)\s*\^\s*[{(]?2[})]?", r" ∂^2/∂ \1^2 "),
    (r"∂\s*_\s*(\w+)", r" ∂/∂ \1 "),
    (r"\^\s*\{([ ']+)\}|\^\s*(')", r"\1\2"),
    (r"(?<![}⌿^_])(?<![}⌿] )\{\s*(\w+)\s*\}\s*(?=[('])", r" \1"),
    (r"\{ ?([FT](?:_\d+)?) ?\}(?=[('])", r" \1"),
    (r"(?<=\d)\s*⌿\s*\{(\d+)\}\s*\{(\d+)\}", r" \1/\2"),  # A mixed number is no product.
    (r"(?<![.\d])[.,]\s*$|(?<=\d)[.,]\s*$", ""),
]


def plainly(text: str) -> str:
    """Return one line of Unicode, LaTeX or plain text in the plain notation of this module."""
    text = re.sub(f"[{_RAISED}]+", lambda m: f"^({m[0]})", text)
    text = re.sub(f"[{_LOWERED}]+", _subscript, text)
    text = re.sub(r"(?<!\d)[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = re.sub("(?<=[0-9])[¼-¾⅐-⅞]", r" \g<0>", text)  # 1½ is neither 11/2 nor a product.
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans(_SIGNS))
    if "\\" in text:
        text = re.sub(r"(?<! )~|~(?! )", " ", text)  # This is LaTeX's hard space.
        text = re.sub(r"\\begin\{[pb]?matrix\}(.*?)\\end\{[pb]?matrix\}", _matrix, text)
    for pattern, replacement in _LATEX:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"\\([A-Za-z]+)", lambda m: f" {_COMMANDS.get(m[1], m[1])} ", text)
    text = re.sub(r"\s+", " ", text)
    for pattern, replacement in _TIDYING:
        text = re.sub(pattern, replacement, text)
    return text.replace("**", "^").replace("==", "=").replace("=<", "<=").strip()


def _subscript(match: re.Match[str]) -> str:
    """Return lowered characters as a subscript, in braces if they hold a sum such as i + 1."""
    return f"_{{{match[0]}}}" if re.search(".[₊₋].", match[0]) else f"_{match[0]}"


def _matrix(match: re.Match[str]) -> str:
    """Return the body of a LaTeX matrix as nested lists in square brackets."""
    rows = [row.replace("&", ",") for row in match[1].split("\\\\")]
    return f"[{rows[0]}]" if len(rows) == 1 else "[[" + "],[".join(rows) + "]]"
