"""ASCII spellings of the characters that a console's code page lacks."""

import codecs
import re
import unicodedata

SPELL_OUT = "optimod.spell_out"  # the name of the handler of encoding errors
_SPELLINGS = {"−": "-", "–": "-", "×": "x", "·": "*", "±": "+/-", "°": " deg", "µ": "u", "→": "->"}
_SPELLINGS |= {"²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "√": "sqrt", "∞": "inf", "‖": "||"}


def encodable(text: str, encoding: str) -> str:
    """Return text with whatever `encoding` lacks spelled out."""
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _ascii_spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        return "+" if " AND " in name else "|" if "VERTICAL" in name else "-"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return unaccented or ascii(character)[1:-1]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_ascii_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)
