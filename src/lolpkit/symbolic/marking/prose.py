"""Find the formulas in a student's text, and the part that each plays in its sentence.

A line is cut into sentences, and a sentence into *runs* of mathematics with *gaps* of words between
them. A gap such as "is about" joins two runs into one equation. Other gaps say whether a run is a
claim, a condition, or only a number that happens to stand in a sentence.
"""

import re
from collections.abc import Collection, Iterator
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from lolpkit.symbolic.marking import words
from lolpkit.symbolic.marking.numerals import with_plain_numbers
from lolpkit.symbolic.parsing.notation import plainly
from lolpkit.symbolic.parsing.tokens import CONSTRUCTS, FUNCTIONS
from lolpkit.symbolic.printing.greek import GREEK, LETTERS

Role = Literal["claim", "condition", "assumption", "aside", "qualified", "prose"]


class Piece(NamedTuple):
    """A formula in plain notation, or some words.

    A "claim" is asserted. A "condition" holds for its sentence, and an "assumption" from there on.
    An "aside" is a value in a sentence that is about something else. A "qualified" formula has a
    word such as "not" beside it.
    """

    line: int
    sentence: int
    role: Role
    text: str
    has_noun: bool = False  # An unknown word follows it, which may be a unit or what it counts.


ALTERNATIVE = "∨"  # This marks a side that "or" has joined to the one before.
RELATION = re.compile(r"(<=|>=|!=|[=≈<>])")
_LABEL = re.compile(
    r"\s*(?:(?i:step|line|part|question|q)\s*\(?\w{1,2}\)?[.:)]|\(?(?:[a-z]|[ivx]+|\d\d?)\)(?=\s)"
    r"|\d\d?[.:](?=\s.*[\d=])|[*•]\s|\\item\b|-\s(?=[^\W\d]{3}|\S+\s*[=≈])|#+)(?=.*\S)"
)
_END_LABEL = re.compile(r"(?:\s\s|\t|\\q?quad|\.{3}|…)\s*\(\d\d?\)\s*$|(?<=\)) \(1\)$")
_NUMBERED = re.compile(r"(?<=[=≈])(\s*[-−]?[\d.,/]+\s?%?) \(\d\d?\)\.?\s*$")
# A line that starts so goes on with the formula above it.
_CONTINUATION = (
    r"(?:[\s&]|\\q?quad|\\[,;:! ]|\{\}|\\h(?:space|phantom)\{[^{}]*\}|\\phantom\{[^{}]*\})*"
    r"(?:[+/×·]|[-−](?= )|(?<=[&d}])\s*[-−](?![^=≈]*&[=≈])|\\(?:times|cdot)\b)"
)
_EVENT = re.compile(r"\b(?:P|Pr|Prob) ?[(\[{]([A-Za-z' ]*[A-Za-z]{2}[A-Za-z' ]*)[)\]}]")
_PRECISION = (
    r"[(\[]?\s*(?:(?:correct|rounded) )?(?:to )?(?:\d\d?|two|three|four) ?(?:s\.? ?f|d\.? ?p"
    r"|sig\w*\.? ?(?:fig|digit)\w*|decimal(?:s| places?))\b\.?\s*[)\]]?"
)
_NUMBER = r"\d*\.?\d+"
# These substitutions apply before a line is put into plain notation.
_AS_TYPED = [
    (r"\\(?:boxed|fbox|underline|emph|ensuremath)\s*(?=\{(?!r\}))", r"\\mathrm"),
    (r"\*\*(?=\S)([^*]+)(?<=\S)\*\*(?![\w(-])|`", r"\1"),
    (r"[≃≅≒]|~=|=~|\\simeq|\\cong|\\doteq|(?:~|∼|\\sim)(?=\s*[-−]?[\d.])", "≈"),
    (r":=|=\s*≈|≈\s*=", lambda m: "≈" if "≈" in m[0] else "="),
    (r"(?<=\d)\{,\}(?=\d)", ","),
    (r"(?<=\d)(?:\.{3}|…|\\[lc]?dots)|[✓✔∎□]|\\checkmark|\\(?:hfill|hspace\{\w*\})", ""),
    (rf"(?i)(?<=[\d%)\s]){_PRECISION}|\b(?:e\.g|etc|cf)\.", " "),
    (r"(?i)\bi\.e\.,?", " that is "),
    (r"(?i)\bapprox\.", "approx"),
    (r"(?i)\bon average\b", "in the long run"),
    (r"(?i)\b(eqn?|fig)\.", r"\1"),
    (r"(?i)^\s*(?:student (?:id|number|no)|id)\b[.:# ]*\w+\s*$", "signed"),
    (r"(?<=\d) ?[xX] ?(?=[\d(])", " * "),
    (rf"\b(?:1|one) (?:in|out of) ({_NUMBER})", r"1/\1"),
    (r"(?:(?<=\d)|(?<=%)) \((≈? ?-?[\d./]+ ?%?)\)(?![\w(*/^])", r" or \1"),
    (r"(?<=\S)(?:\s\s+|\t|\s*\\q?quad\b\s*|\s*&\s*)(?=\\?[^\W\d]\w*(?:\{\w+\})?\s*&?[=≈])", " ; "),
]
_SENTENCE_END = re.compile(r";|(?<=[^\W\d])[!?]|[.?](?=\s|$)|(?<!<)=>|(?<=\d)!$")
_TOKEN = re.compile(
    rf"\s*(⟦.*?⟧|{_NUMBER}(?:[eE][-+]?\d+)?|[A-Za-z]+'(?:t|s|m|d|ve|ll|re)\b"
    r"|[a-z]{3,}(?:-[a-z]{2,})+|[^\W\d]\w*|<=>|->|<=|>=|!=|\S)"
)
_OPERATORS = frozenset("+-*/^=≈<>⌿") | {"<=", ">=", "!="}


def pieces(text: str, names: Collection[str]) -> Iterator[Piece]:
    """Yield the formulas and the prose of a text in order. ``names`` are the known symbols."""
    taken = {*names, *re.findall(r"(\w+)\s*[:&]?[=≈]", text)}
    sentences = ((line, x) for line, row in _rows(text).items() for x in _sentences(row, taken))
    for number, (line, sentence) in enumerate(sentences):
        for role, part, has_noun in _parts(sentence, names):
            yield Piece(line, number, role, part, has_noun)


def _rows(text: str) -> dict[int, str]:
    """Return the lines by number without their labels, each joined to any that continue it."""
    lines = text.splitlines()
    has_bullets = sum(line.lstrip().startswith("- ") for line in lines) > 1
    rows: dict[int, str] = {}
    for number, line in enumerate(lines, 1):
        line = line.lstrip().removeprefix("- ") if has_bullets else line
        line = _END_LABEL.sub("", line[label.end() :] if (label := _LABEL.match(line)) else line)
        line = _NUMBERED.sub(r"\1", line)
        above = rows.get(last := max(rows, default=0), "")
        is_open = above.count("{") > above.count("}") or above.count("matrix}") % 2
        is_cut = re.search(r"[-−+*/^=≈(]\s*(?:\\\\\s*)?$", above) or re.match(_CONTINUATION, line)
        if above and line.strip() and (is_open or is_cut):
            rows[last] = above.rstrip().removesuffix("\\\\") + " " + line
        elif line.strip():
            rows[number] = line
    return rows


def _sentences(row: str, names: Collection[str]) -> Iterator[str]:
    """Yield the sentences of one line, in plain notation and with phrases as names."""
    for pattern, replacement in _AS_TYPED:
        row = re.sub(pattern, replacement, row)  # type: ignore[call-overload]
    row = _with_names(re.sub(rf"\\\\(?={_CONTINUATION})|(?<=[-−+] )\\\\", " ", row), names)
    while (bare := _without_font(row)) != row:
        row = bare
    for part in [row] if "matrix" in row else row.split("\\\\"):
        part = with_plain_numbers(plainly(part), names)
        part = _EVENT.sub(lambda event: _chance(event[1], names), part)
        part = re.sub(r"\b(\w+) \(\1\)", r"\1", part)  # The text defines an abbreviation.
        part = re.sub(
            r"(\w+) ?-> ?(.+?),? as (\w+) ?-> ?([\w⊕⊖]+)", r"limit(\1, \3, \4) = \2", part
        )
        part = re.sub(r"(?<==)([^=]*)->(?=[^=]*=)", r"\1;", part)  # The arrow means "so".
        yield from filter(str.strip, _SENTENCE_END.split(part))


def _with_names(row: str, names: Collection[str]) -> str:
    """Return the line with the checker's name in place of each phrase that has one."""
    for phrase, name in (words.PHRASES | (words.ON_OFF if "pi_on" in names else {})).items():
        row = re.sub(rf"(?i)(?<![\w\\])(?:{phrase})(?!\w)", name, row)
    return row


def _chance(event: str, names: Collection[str]) -> str:
    """Return the name for the probability of an event in words, or a new name if it has none."""
    phrase = f"P({event.strip()})"
    named = plainly(_with_names(phrase, names))
    return named if named != phrase else "_".join(["P", *re.findall(r"\w+", event)])


def _without_font(row: str) -> str:
    r"""Return the line without its first \mathrm{...} that has braces inside, as a box may."""
    for opening in re.finditer(r"\\mathrm\{(?=[^{}]*\{)", row):
        depth = 0
        for end in range(opening.end() - 1, len(row)):
            depth += (row[end] == "{") - (row[end] == "}")
            if not depth:
                return f"{row[: opening.start()]} {row[opening.end() : end]} {row[end + 1 :]}"
    return row


def _is_word(tokens: list[str], k: int, names: Collection[str]) -> bool:
    """Return whether token k of a sentence is a word of English, and not mathematics."""
    token, before, after = tokens[k], "".join(tokens[:k][-1:]), "".join(tokens[k + 1 : k + 2])
    if token in ("a", "A", "I"):
        is_noun = after.replace("_", "").isalpha() and len(after) > 2 and after not in LETTERS
        is_noun &= after not in FUNCTIONS and after.lower() not in words.LINKING | {"and"}
        return before not in _OPERATORS and (is_noun or after[:1].isdigit() or after == "am")
    if token in names or token in (*FUNCTIONS, *CONSTRUCTS, *LETTERS):
        return token in (*FUNCTIONS, *CONSTRUCTS) and after in ("of", "is", "the", "to", "")
    if not re.fullmatch(r"[^\W\d_][^\W\d_'-]*(?:['-][^\W\d_]+)*", token) or token[0] in GREEK:
        return token in (":", "<=>", '"', "“", "”")
    if len(token) == 1 or any(letter in GREEK for letter in token):
        return False
    if token.lower() in words.ANSWER_NAMES | words.VAGUE_NAMES:
        return after not in ("=", "≈")
    if token.lower() in words.NEUTRAL | words.QUALIFYING | words.CONDITIONAL | {"let"}:
        return True
    if all(letter in names for letter in token) and len(token) <= 4:  # It may be a product.
        return not (len(tokens) == 1 or {before, after} & (_OPERATORS | {*"(){}"}))
    return not ({before, after} & {*"*/^"} or after in ("=", "≈") or before in ("=", "+"))


def _runs(sentence: str, names: Collection[str]) -> tuple[list[list[str]], list[str]]:
    """Return a sentence's gaps, as lists of lower-case words, and the runs that lie between them.

    There is one more gap than there are runs. A comma at the edge of a run joins the gap.
    """
    found = list(_TOKEN.finditer(sentence))
    tokens = [match[1] for match in found]
    gaps: list[list[str]] = [[]]
    runs: list[str] = []
    for is_word, group in groupby(range(len(tokens)), lambda k: _is_word(tokens, k, names)):
        places = list(group)
        if is_word:
            gaps[-1] += (tokens[k].lower().replace("<=>", "iff") for k in places)
            continue
        text = "".join(found[k][0] for k in places).strip()
        gaps[-1] += [","] * text.startswith(",")
        for k, run in enumerate(_separated(_trimmed(text))):
            gaps[-1] += [","] * bool(k)
            if run.startswith("(") and RELATION.search(run) and _top_level(run) == "()":
                gaps[-1].append("if")  # A relation in brackets is a condition.
                run = run[1:-1]
            runs.append(run)
            gaps.append([])
        gaps[-1] += [","] * text.endswith(",")
    return gaps, runs


def _trimmed(run: str) -> str:
    """Return a run without the punctuation and the unmatched brackets at its ends."""
    while True:
        run = run.strip(" ,'").removesuffix(" -")
        excess = sum(map(run.count, "([{")) - sum(map(run.count, ")]}"))
        if run.endswith(tuple("([{")) or (excess < 0 and run.endswith(tuple(")]}"))):
            run = run[:-1]
        elif run.startswith(tuple(")]}")) or (
            excess > 0 and RELATION.search(run) and run[0] == "("
        ):
            run = run[1:]
        else:
            return run if re.search(r"\w", run) else ""


def _top_level(run: str, keep_length: bool = False) -> str:
    """Return the run without what is inside brackets, or with it blanked to keep its length."""
    depth, kept = 0, []
    for character in run:
        depth -= character in ")]}"
        kept.append(character if depth <= 0 else " " * keep_length)
        depth += character in "([{"
    return "".join(kept)


def _separated(run: str) -> list[str]:
    """Return the formulas in a run such as "Δ = 1, λ = 3/2 (Δ > 0)". A list stays whole."""
    parts, start, outline = list[str](), 0, _top_level(run, keep_length=True)
    for comma in re.finditer(",", outline):
        left, right = outline[start : comma.start()], outline[comma.end() :].split(",")[0]
        is_name = re.fullmatch(r"\s*\w+\s*", left) and "," not in outline[comma.end() :]
        if RELATION.search(right) and (RELATION.search(left) or is_name):
            parts.append(run[start : comma.start()])
            start = comma.end()
    last = run[start:]
    bracket = re.search(r"(?<=\S) +\( +\)$", outline[start:])
    if bracket and RELATION.search(last[bracket.start() :]):
        return [x.strip() for x in (*parts, last[: bracket.start()], last[bracket.start() :])]
    return [x.strip() for x in (*parts, last) if x.strip()]


def sides_of(formula: str) -> list[str]:
    """Return the sides of a chain with the signs between them, as in ["x", "=", "1", "<", "2"]."""
    outline = _top_level(formula.replace("->", "→→"), keep_length=True)
    cuts = [0, *(k for sign in RELATION.finditer(outline) for k in sign.span()), len(formula)]
    return [formula[start:end].strip() for start, end in pairwise(cuts)]


def _link(left: str, gap: list[str], right: str) -> str | None:
    """Return the sign that the words between two runs stand for, or None if they are no link."""
    first, *others = sides_of(right)
    if not first or (others and re.search(r"[^\W\d]{2}|[^\W\de]", re.sub("exp|ln", "", first))):
        return None  # The second run has a subject of its own.
    is_value = bool(re.match(r"-?[\d.]", first))
    if gap[-1:] == ["or"] and len(gap) <= 2 and is_value and re.search(r"[\d%)]$", left):
        return f"≈ {ALTERNATIVE}"
    is_link = set(gap) <= words.LINKING and set(gap) & words.LINKING_VERBS
    has_subject = RELATION.search(left) or re.search(r"[^\W\d]", left)
    goes_on = not RELATION.search(left) or {"which", "that"} & set(gap) or "," not in gap
    if not (is_link and has_subject and goes_on) or (gap[0] == "of" and not is_value):
        return None
    if RELATION.search(left) and not {"which", "that"} & set(gap):
        return None  # In "LOLP for B = 2 is 0.1", the 2 is not what is 0.1.
    is_rough = set(gap) & words.APPROXIMATE or RELATION.search(left)
    return ">=" if "least" in gap else "≈" if is_rough else "="


def _parts(sentence: str, names: Collection[str]) -> list[tuple[Role, str, bool]]:
    """Return the role and the text of each formula and gap of a sentence, with `Piece.has_noun`."""
    gaps, runs = _runs(sentence, names)
    k = 0
    while k + 1 < len(runs):
        is_remark = RELATION.search(runs[k]) and not set(gaps[k + 2][:1]) <= words.NEUTRAL
        is_idle = set(gaps[k + 1]) <= words.NEUTRAL - {","}
        if gaps[k + 1] and not is_remark and (sign := _link(runs[k], gaps[k + 1], runs[k + 1])):
            runs[k : k + 2] = [f"{runs[k]} {sign} {runs[k + 1]}"]
            del gaps[k + 1]
        elif not RELATION.search(runs[k]) and runs[k + 1][0] in "=≈" and is_idle:
            runs[k : k + 2] = [f"{runs[k]} {runs[k + 1]}"]  # As in "the LOLP here = 0.1".
            gaps[k : k + 2] = [gaps[k] + gaps[k + 1]]
        else:
            k += 1
    role: Role = "claim"
    parts: list[tuple[Role, str, bool]] = [("prose", " ".join(gaps[0]), False)]
    for k, run in enumerate(runs):
        if gaps[k] and run[0] in "=≈" and set(gaps[k]) - words.CONCLUDING:
            run = run[1:].strip()
        role = _role(run, gaps[k], gaps[k + 1], role, is_alone=len(runs) == 1)
        after = [word for word in gaps[k + 1] if word != "units"]
        part = role, run, not set(after[:1]) <= words.NEUTRAL | words.COMMENTING
        # What follows "where" is needed by the formula before it, so it comes first.
        parts.insert(0 if gaps[k][-1:] == ["where"] else len(parts), part)
        parts.append(("prose", " ".join(gaps[k + 1]), False))
    return parts


def _role(run: str, before: list[str], after: list[str], previous: Role, is_alone: bool) -> Role:
    """Return the part that a run plays, from the gaps around it and the role of the run before."""
    breaks = {",", ":", "which", "because", "since", "and", "but", "so", "as", "where", "when"}
    start = max((k for k, word in enumerate(before[:-1]) if word in breaks), default=0)
    clause = [word for word in before[start:] if word not in ("that", "all", "any")]
    clause = [] if before[-1:] == [","] else clause
    rest = after[: next((k for k, word in enumerate(after) if word in breaks), len(after))]
    has_relation = len(sides_of(run)) > 1
    if set(before[-1:]) & words.LABELS and re.fullmatch(r"\(?[\d.]+\)?", run):
        return "prose"
    is_name = re.fullmatch(r"[^\W\d]\w*", run)
    if is_name and not (is_alone and set(before + after) <= words.ANSWER_NAMES | {":"}):
        return "prose"
    if has_relation and clause[-1:] == ["and"] and previous in ("condition", "assumption"):
        return previous
    if has_relation and set(clause[-1:]) & words.CONDITIONAL:
        return "assumption" if clause[-1] in words.ASSUMING else "condition"
    is_part = clause[-1:] == ["of"] and not set(clause[-2:]) <= words.NEUTRAL
    if is_part or set(clause + rest) & words.QUALIFYING:
        return "qualified"
    if sides_of(run)[0].lower() in words.VAGUE_NAMES and not set(before) <= words.NEUTRAL:
        return "aside"  # The words say what it is the probability of.
    is_concluded = set([x for x in clause if x not in words.APPROXIMATE][-1:]) & words.CONCLUDING
    is_plain = (is_concluded or set(before) <= words.NEUTRAL) and set(rest) <= words.NEUTRAL
    return "claim" if has_relation or is_plain else "aside"
