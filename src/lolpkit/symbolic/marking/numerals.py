"""Rewrite the ways in which students write a number, with its percent sign or its unit."""

import re
from collections.abc import Collection

# A comma between digits may be a decimal mark, a mark of thousands, or part of a function's call.
_DECIMAL_COMMA = re.compile(r"(?<![\w.,])(\d+),(\d+)(?![.,]?\d)")
_THOUSANDS = re.compile(r"(?<![\w.,])[1-9]\d{0,2}(?:,\d{3})+(?!\d)")
_CALL = re.compile(r"(?:\bF|max|min|\blog|limit|root|diff|integrate|\[)\s*\(?[^()\[\]]*[)\]]")
_RECURRING = re.compile(
    r"(\d+)[.,](\d{0,20}?)(\\(?:overline|bar) ?(?:\{\d{1,20}\}|\d)|\(\d{1,9}\)(?<=[.,]\(\d\))"
    r"|\\dot ?\{?\d\}?(?:\d{0,20}\\dot ?\{?\d\}?)?|(?:\d[\u0304\u0305\u0307]){1,20}"
    r"|(?<=[.,])\d (?:recurring|repeating)|(\d)\4{1,20} (?:recurring|repeating))"
)
_TRAILING_OFF = re.compile(r"(\d+)\.()(\d)\3{0,20}(?:\.{3}|…|\\[lc]?dots)")
# A pasted power may have dropped to the line, as in 1.26x10-2 and 4e3.
_FLAT_POWER = re.compile(r"(\d ?[xX×*·] ?10)([-−–]\d+)|(\de)(\d)(?![\d.])")
_NUMBER = r"-?\d*\.?\d+(?:[eE][-+]?\d+|/\d+)?"
_PERCENT = r"(?:%|per ?cent(?:age)?\b)"
_END = r"(?=\s*(?:$|[,;]|\.(?!\d)|[A-Za-z]{2}))"


def spellings(text: str) -> list[str]:
    """Return the text with its decimals made plain, once for each way that they may be meant."""
    text = _RECURRING.sub(_fraction, text.replace("{,}", ","))
    versions = [text, _THOUSANDS.sub(lambda match: match[0].replace(",", ""), text)]
    versions = list(map(_with_points, versions))
    raised = _FLAT_POWER.sub(lambda m: f"{m[1] or m[3]}^({m[2] or m[4]})", versions[0])
    joined = re.sub(r"(?<=\d) ?[eE] ?[-−] ?(?=\d)", "e-", raised)
    pointed = re.sub(r"(?<![\d.])(\d+)·(?!10)(?=\d)", r"\1.", joined)  # This is a raised point.
    # The (2) of "0.5 (2)" may be a factor and not a label. Closed up, it leaves the value unclear.
    closed = re.sub(r"(?<=\d) (?=\(\d\d?\)\s*$)", "", versions[0])
    return list(dict.fromkeys([*versions, _TRAILING_OFF.sub(_fraction, pointed), closed]))


def _with_points(text: str) -> str:
    """Return the text with its decimal commas as points."""
    calls = [call.span() for call in _CALL.finditer(text)]

    def pointed(match: re.Match[str]) -> str:
        is_list = any(start <= match.start() < end for start, end in calls)
        is_list &= not match[2].startswith("0") or match[2] == "0"
        return match[0] if is_list and len(match[2]) == 1 else f"{match[1]}.{match[2]}"

    return _DECIMAL_COMMA.sub(pointed, text)


def _fraction(match: re.Match[str]) -> str:
    """Return a recurring decimal as a fraction, from its whole, fixed and recurring digits."""
    fixed, cycle = match[1] + match[2], re.sub(r"\D", "", match[3])
    return f"({int(fixed + cycle) - int(fixed)}/{'9' * len(cycle)}{'0' * len(match[2])})"


def with_plain_numbers(text: str, names: Collection[str]) -> str:
    """Return plain notation with % for "percent", sums for mixed numbers and "units" for a unit.

    Only the usual units of a plant are known. The letter h is one unless it is among ``names``.
    """
    text = re.sub(rf"(?i)(?<=[\d)}}]) ?{_PERCENT}|(?<=\d) ?\(%\)", "%", text)
    text = re.sub(
        rf"(?i)(?:[(\[](?:in )?{_PERCENT}[)\]]|\b(?:in|as a) {_PERCENT})"
        rf" ?([=≈:]|is) ?({_NUMBER})%?{_END}",
        r" \1 \2%",
        text,
    )
    text = re.sub(
        rf"(^|[=≈:] ?|[a-z]{{2}} )(\d+) (\d)/(\d)(?=%|{_END})",
        lambda m: f"{m[1]}({m[2]} + {m[3]}/{m[4]})" if m[3] < m[4] else m[0],
        text,
    )
    text = re.sub(r"(?<=[)}])%(?![)\]])", "/100", text)
    hour = "hours?|hrs?" if "h" in names else "hours?|hrs?|h"
    unit = rf"(?:[kM]W(?: ?h)?|(?:{hour})(?! [a-z]))\b"  # "8 hours a day" is a share.
    inverse = rf"(?:per |/ ?|(?<=[ (])1/){unit}|\(?{unit}\)? ?\^ ?[({{]?-1[)}}]?"
    return re.sub(
        rf"(?<=[\d)}}]) ?(?:(?:{inverse}|{unit})|[(\[](?:{inverse}|{unit})[)\]])(?! ?[-+*/^])",
        " units ",
        text,
    )
