"""Translate between Greek letters and their names.

`GREEK` maps a letter such as λ to its name, and `LETTERS` maps a name to its letter.
"""

import unicodedata


def _greek_name(letter: str) -> str:
    """Return the English name of a Greek letter, capitalised if the letter is a capital."""
    word = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return word.title() if letter.isupper() else word.lower()


GREEK = {x: _greek_name(x) for x in "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"}
LETTERS = {name: letter for letter, name in GREEK.items()}


def spelling(name: str) -> str:
    """Return the name with its Greek letters spelt out, so that λ and lambda are one symbol."""
    return unicodedata.normalize("NFKC", name).lstrip("\\").translate(str.maketrans(GREEK))
