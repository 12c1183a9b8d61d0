"""The English words that decide what a formula in a sentence means."""


def _words(text: str) -> frozenset[str]:
    """Return the words of the text as a set."""
    return frozenset(text.split())


# Between a name and a value these stand for "=", if one of them is a verb: "LOLP is about 0.1".
LINKING_VERBS = _words("is be was equals equal comes becomes works of :")
APPROXIMATE = _words("about approximately approx roughly around nearly almost")
LINKING = (
    LINKING_VERBS
    | APPROXIMATE
    | _words(
        "to then therefore thus given by out as at must should would will needs has needed required"
        " here now just simply exactly also which that this it , least found"
    )
)

# After one of these, a value on its own is a result: "substituting gives 0.0126".
CONCLUDING = _words("so get gets got gives giving yields yielding obtain hence thus therefore")

# A sentence of only these words says nothing that could make its value mean something else.
NEUTRAL = (
    LINKING
    | CONCLUDING
    | _words(
        "the a an my our i we you it's its final finally answer result solution value probability"
        " chance think believe have need find or and in for time long run fraction share battery"
        " load lost loss energy units unit rounded rounding up means using use where when if with"
        " because since from assuming provided expected asked please thanks thank qed done ."
        " see signed ans"
    )
)

# After a value, one of these opens a comment that does not change it.
COMMENTING = _words(
    "according indicating meaning showing very quite small positive surplus but although though"
)

# Next to a formula, one of these may negate it, bound it, or do arithmetic on it.
QUALIFYING = _words(
    "not no never neither nor cannot can't isn't doesn't don't wasn't won't false wrong incorrect"
    " unless except than less more most below above under over between exceeds twice double half"
    " times minus plus divided multiplied squared cubed negative reciprocal inverse complement per"
    " recurring repeating hundred thousand million billion hundredths thousandths"
)

# Anywhere in its sentence, one of these may put a value on another scale.
SCALING = _words("percent percentage cent pct permille ppm thousands millions wh kwh mwh gwh kw mw")

# After an answer, one of these may take it back.
RETRACTING = _words(
    "wrong incorrect mistake ignore disregard actually wait oops sorry scratch correction instead"
    " rather typo"
)

# Each of these may be a value in words.
VALUES = _words(
    "zero one two three four five six seven eight nine ten half third thirds quarter quarters fifth"
    " tenth infinite infinity unbounded"
)

# An answer with no formula but one of these may be an answer in words.
NUMERIC = (
    (QUALIFYING - _words("not no never cannot can't don't doesn't wrong"))
    | VALUES
    | _words("percent ratio product difference")
)

# A number after one of these is a reference, as in "equation 3".
LABELS = _words(
    "equation eq eqn theorem lemma section chapter page slide lecture week question exercise"
    " problem part step line state figure table"
)

# These open a condition. Those of the first kind last for the rest of the answer.
ASSUMING = _words("assume suppose assuming")
CONDITIONAL = ASSUMING | _words("if when whenever for provided at iff")

# These name the answer itself, as in "answer = 0.0126". The vague ones may name something else.
ANSWER_NAMES = _words("answer ans result solution")
VAGUE_NAMES = _words("p x prob probability chance")

_OF_THE_TIME = r"(?: for)?(?= (?:\w+ )?\$?[\d./]+ ?\\?%?\$? of the time)"
_SOURCE = r"(?:the )?(?:turbine|source|generator)"

# Each phrase is a pattern, with the checker's name for what it means.
PHRASES = {
    r"loss[- ]of[- ]load probability|probability of (?:a )?loss of load|lolp": "lolp",
    r"(?:plant|system) (?:fails(?: to (?:meet|serve))?|loses) (?:its |the )?(?:load|demand)"
    + _OF_THE_TIME: "lolp is",
    r"(?:load|demand) is (?:not met|not served|unmet)" + _OF_THE_TIME: "lolp is",
    r"lolp (?:levels (?:off|out)|flattens(?: out)?|plateaus|settles|saturates) at": "floor is",
    r"decay rate": "decay_rate",
    r"lost[- ]load rate": "lost_load_rate",
    r"curtailment rate": "curtailment_rate",
    r"mean drift|mean net rate|drift": "drift",
    r"battery size|(?:battery )?capacity": "b_max",
    r"P ?[(\[] ?(?:loss|outage|loss of load|lost load) ?[)\]]": "lolp",
    r"P ?[(\[] ?(?:battery )?(?:is )?empty ?[)\]]": "P[b = 0]",
    r"P ?[(\[] ?(?:battery )?(?:is )?full ?[)\]]": "P[b = b_max]",
}

# These phrases have a meaning only in a model with one state of deficit and one of surplus.
ON_OFF_NAMES = _words("pi_on pi_off")
ON_OFF = {
    pattern: name
    for state in ("on", "off")
    for pattern, name in (
        (rf"P\((?:{_SOURCE} )?(?:is )?{state}\)", f"pi_{state}"),
        (rf"{_SOURCE} is {state}{_OF_THE_TIME}", f"pi_{state} is"),
    )
}
