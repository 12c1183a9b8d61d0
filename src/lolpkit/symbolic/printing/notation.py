"""From mathematics as people type or paste it, to one plain notation."""

import re
import unicodedata


def _greek_name(letter: str) -> str:
    word = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return word.title() if letter.isupper() else word.lower()


GREEK = {x: _greek_name(x) for x in "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"}
LETTERS = {name: letter for letter, name in GREEK.items()}

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "∞": " oo ", "√": " sqrt "},
    **{"→": "->", "↑": "->", "∼": "~", "∆": "Δ", "\u200b": "", "\ufeff": "", "\u2061": ""},
    **dict.fromkeys("′’", "'"),
}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢ"
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("to", "ra", "rightarrow", "longrightarrow", "uparrow"), "->"),
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), "⌿"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **{"ne": "!=", "neq": "!=", "lt": "<", "gt": ">", "sim": "~", "approx": "≈", "infty": "oo"},
    **{"partial": "∂", "prime": "'", "div": "/"},
    **{"varepsilon": "ε", "vartheta": "θ", "varphi": "φ", **LETTERS},
}
_LATEX = [
    (r"\\(?:label|tag)\{[^{}]*\}|\\(?:nonumber|notag|displaystyle|allowbreak|limits)\b", " "),
    (r"\\(?:left|right|[bB]igg?[lr]?)\b\.?|\\q?quad\b|\\[,;:! ]|\\[\[\]()]|\$", " "),
    (r"\\(?:math[a-z]{2,3}|text[a-z]{0,2}|operatorname|mbox)\s*\{([^{}]*)\}", r"\1"),
    (r"\\tilde\s*\{\s*(\\?\w+)\s*\}", r"\1_"),
    (r"\\(?:begin|end)\{[a-z]+\*?\}|&|\\\\", " "),
    (r"\\([{}])", r"\1"),
    (r"(\\[dtc]?frac)\s*(\d)\s*(\d)", r"\1{\2}{\3}"),
]
_TIDYING = [
    (r"(->\s*0)\s*(?:\^\s*(?:[{(]\+[})]|\+)|\+(?=\s*(?:[})]|$)))", r"\1"),
    (r"\blim(?:it)?\s*_?\s*[{(]\s*([^,<>]+?)\s*->\s*([^,(){}]+?)\s*[})]", r" lim(\1, \2) "),
    (r"\blim\s+(\S+?)\s*->\s*(\S+)", r" lim(\1, \2) "),
    (r"\s*_\s*\{\s*Δ\s*=\s*0\s*\}", "_0"),
    (r"\s*_\s*\{\s*(\w+)\s*\}", r"_\1 "),
    (r"\s*_\s+(oo|max|min)\b", r"_\1"),
    (r"(?<=[^\W\d]) +_", "_"),
    (r"∂\s*\^\s*[{(]?2[})]?\s*_\s*(\w+)", r" ∂^2/∂ \1^2 "),
    (r"∂\s*_\s*(\w+)\s*\^\s*[{(]?2[})]?", r" ∂^2/∂ \1^2 "),
    (r"∂\s*_\s*(\w+)", r" ∂/∂ \1 "),
    (r"\^\s*\{([ ']+)\}|\^\s*(')", r"\1\2"),
    (r"(?<![}⌿^_])(?<![}⌿] )\{\s*(\w+)\s*\}\s*(?=[('])", r" \1"),
    (r"(?<=\d)\s*⌿\s*\{(\d+)\}\s*\{(\d+)\}", r" \1/\2"),  # a mixed number is no product
    (r"(?i)\blost load\b", "lost_load_rate"),
    (r"(?<![.\d])[.,]\s*$|(?<=\d)[.,]\s*$", ""),
]


def spelling(name: str) -> str:
    """The name with its Greek letters spelt out, so that λ and lambda are one symbol."""
    return unicodedata.normalize("NFKC", name).lstrip("\\").translate(str.maketrans(GREEK))


def plainly(text: str) -> str:
    """One line in ASCII operators, with Greek letters kept and ⌿ for a stacked fraction."""
    text = re.sub(f"[{_RAISED}]+", lambda m: f"^({m[0]})", text)
    text = re.sub(f"[{_LOWERED}]+", lambda m: f"_{m[0]}", text)
    text = re.sub(r"(?<!\d)[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = re.sub("(?<=[0-9])[¼-¾⅐-⅞]", r" \g<0>", text)  # 1½ is neither 11/2 nor a product
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans(_SIGNS))
    if "\\" in text:
        text = re.sub(r"(?<! )~|~(?! )", " ", text)  # LaTeX's hard space
        text = re.sub(r"\\begin\{[pb]?matrix\}(.*?)\\end\{[pb]?matrix\}", _matrix, text)
    for pattern, replacement in _LATEX:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"\\([A-Za-z]+)", lambda m: f" {_COMMANDS.get(m[1], m[1])} ", text)
    text = re.sub(r"\s+", " ", text)
    for pattern, replacement in _TIDYING:
        text = re.sub(pattern, replacement, text)
    return text.replace("**", "^").replace("==", "=").replace("=<", "<=").strip()


def _matrix(match: re.Match[str]) -> str:
    rows = [row.replace("&", ",") for row in match[1].split("\\\\")]
    return f"[{rows[0]}]" if len(rows) == 1 else "[[" + "],[".join(rows) + "]]"
