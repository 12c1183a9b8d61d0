"""Greek letters and their names."""

import unicodedata


def _greek_name(letter: str) -> str:
    word = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return word.title() if letter.isupper() else word.lower()


GREEK = {x: _greek_name(x) for x in "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩαβγδεζηθικλμνξοπρστυφχψω"}
LETTERS = {name: letter for letter, name in GREEK.items()}


def spelling(name: str) -> str:
    """The name with its Greek letters spelt out, so that λ and lambda are one symbol."""
    return unicodedata.normalize("NFKC", name).lstrip("\\").translate(str.maketrans(GREEK))
