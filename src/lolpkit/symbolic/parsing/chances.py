"""Rewrite the paper's notation for probabilities, matrix entries and the large-deviations argument.

The paper calls the charge b. In its *reversed* system, whose quantities carry a superscript r,
generation and demand change places. The reversed charge is then B − b at every moment, so each of
its probabilities is one of b. A subscript ∞ marks a battery with no upper limit.
"""

import re
from typing import Any

_LEVEL = r"(?:[^\[\](){},]|\([^()]*\))+?"
_REVERSED = r" ?\^ ?(?:r|[{(] ?r ?[})])"
_UNBOUNDED = r"_oo ?"
_CHARGE = rf"(?:b|charge)(?P<marks>{_REVERSED}{_UNBOUNDED}|(?:{_UNBOUNDED})?(?:{_REVERSED})?)"
_CHANCE = r"(?<![A-Za-z_])(?:P|Pr) ?[\[({] ?%s ?[\])}]"
_TILT = r"(?:θ|theta)"
_FALLING = rf"(?:Λ|Lambda) ?\( ?{_TILT} ?\) ?<=? ?0|rho_M ?\( ?{_TILT} ?\) *<=? ?1"
_OF_M = r"M ?(\((?:[^()]|\([^()]*\))*\))?"
_INDEX = r"(\d+|[ijklm])"


def _chance(match: re.Match[str]) -> str:
    """Return a probability such as P[b > x] in terms of F, or of an unbounded battery's tail."""
    marks, sign, level = match["marks"], match["sign"], match["level"].strip()
    is_reversed, is_full = "r" in marks, level in ("B", "b_max")
    if "oo" in marks:
        name = "reversed" if is_reversed else "forward"
        at_least, above = (f"{name}_{tail}(b_max = {level})" for tail in ("at_least", "above"))
        whole = {"=": f"{at_least} - ", "<": "1 - ", ">": ""}[sign[0]]
        return f" {{{whole}{at_least if sign in ('>=', '<') else above}}} "
    if sign == "=" and not (level == "0" or is_full):
        return match[0]
    if is_reversed:
        sign = sign.translate(str.maketrans("<>", "><"))
        level = "0" if is_full else "b_max" if level == "0" else f"b_max - ({level})"
        is_full = level == "b_max"
    if sign == "=":
        sign = ">=" if is_full else "<="
    if sign in ("<", ">=") and level == "0":
        return " {0} " if sign == "<" else " {1} "
    below = "sum(F_j(b_max-))" if is_full else f"charge_below(x = {level})"
    lower = below if sign in ("<", ">=") else f"sum(F_j({level}))"
    return f" {{{'1 - ' * (sign[0] == '>')}{lower}}} "


def _with_indices(match: re.Match[str]) -> str:
    """Return a line about entries such as P_l_m with the indices i and j, each over all states."""
    line = match[0]
    for theirs, ours in ("li", "mj"):
        if not re.search(rf"_{ours}(?![a-z])", line):
            line = re.sub(
                rf"(?<=_){theirs}(?![a-z])|\b{theirs}(?= ?(?:, ?\w ?)?(?:∈|in\b))", ours, line
            )
    line = re.sub(r"\b([ijk]) ?, ?([ijk]) ?(?:∈|in) ?S\b", r"\1 ∈ S, \2 ∈ S", line)
    for index in dict.fromkeys(re.findall(r"_([ijk])(?![a-z])", line)):
        if not re.search(
            rf"(?<![\w]){index} ?(?:∈|in\b|<?=)|(?:sum|Σ|max|min) ?_ ?{index}\b", line
        ):
            line = f"{line.rstrip(' .,')}, {index} ∈ S"
    return line


CHANCES: list[tuple[str, Any]] = [
    (_CHANCE % f"(?:b|charge) ?<= ?({_LEVEL}) ?, ?X ?= ?(\\w+)", r" F_\2(\1) "),
    (_CHANCE % f"{_CHARGE} ?(?P<sign>[<>]=|[<>=]) ?(?P<level>{_LEVEL})", _chance),
    (rf"(?<![A-Za-z_])(Δ|Delta|R){_REVERSED}(?![A-Za-z])", r" {-\1} "),
    (rf"(?<![A-Za-z_])Q{_REVERSED}(?![A-Za-z])", " Q "),
    (r"(=.*\S) *(?:∈|\bin\b) ?\( ?0 ?, ?oo ?\)(?= ?(?:[.,]? ?$|if\b))", r"\1 > 0"),
    (rf"(?:ρ|\brho|(?:λ|\blambda)_max) ?_? ?[{{(] ?{_OF_M} ?[}})]", r" rho_M\1 "),
    (rf"(?:\bthe )?\b(?:largest eigenvalue|spectral radius) of {_OF_M}", r" rho_M\1 "),
    (r"ρ ?_ ?M(?![A-Za-z])", " rho_M"),
    (rf"\bsup ?[{{(] ?{_TILT} ?(?:> ?0 ?)?(?:[:|]|mid) *(?:{_FALLING}) ?[}})]", " theta_star "),
    (rf"(?<![A-Za-z_])([MPQ]) ?_? ?[{{\[] ?{_INDEX} ?, ?{_INDEX} ?[}}\]]", r" \1_\2_\3"),
    (r"(?<![A-Za-z_])([MPQ])_([il])([ijlm])(?![A-Za-z\d_])", r"\1_\2_\3"),
    (r"^.*\b[MPQ]_(?:[ijklm]_|\w+_[ijklm](?![a-z])).*$", _with_indices),
]
