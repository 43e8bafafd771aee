"""From the bytes of a Figaro file to its words (manual, chapter 4)."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from relkit.core.errors import ModelError, Where
from relkit.formats.figaro.syntax import Word
from relkit.formats.figaro.vocabulary import ORDER_1_WORDS, Language, meanings

PUNCTUATION = {
    ";": "_SEMICOLON",
    ",": "_COMMA",
    "(": "_OPEN",
    ")": "_CLOSE",
    "<--": "_ARROW",
    "=": "EQUAL",
    "<>": "UNEQUAL",
    "+": "PLUS",
    "-": "MINUS",
    "**": "POWER",
    "?=": "SWITCH",
    **dict.fromkeys(("<", "<=", ">", ">="), "ORDER"),
    **dict.fromkeys("*/%", "TIMES"),
}

_WORD = re.compile(
    r"""[^\S\n]*(?:
      (?P<NAME>[^\W\d]\w*)
    | (?P<newline>\n)
    | (?P<MARKED_ATTRIBUTE>\(\*(?:FAILURE|PANNE)\*\)\s*ATTRIBUTE?\b)
    | (?P<comment>\(\*)
    | (?P<punctuation><--|<>|<=|>=|\*\*|\?=|[-+*/%;,()=<>])
    | (?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<SYMBOL>'[^'\n]*')
    | (?P<STRING>"[^"]*")
    | (?P<quoted>\|[^|\n.{}]+\|)
    | (?P<end>\x1a?\Z)
    | (?P<stray>.)
    )""",
    re.VERBOSE,
)
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_UNCLOSED = {
    '"': 'this text has no closing "',
    "'": "this enumerated value has no closing ' on its line",
    "|": "this name needs a closing | on its line, and may hold no '.', '{' or '}'",
}
_LONGEST_SHOWN = 200


def decoded(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, cp1252 or Latin-1, with plain line ends."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
        content = content.removeprefix(codecs.BOM_UTF8)
    for encoding in encodings:
        try:
            text = content.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    else:
        text = content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def order_1(what: str, where: Where) -> ModelError:
    """The error for a construct of order 1."""
    return ModelError(
        f"{what} belongs to Figaro order 1, and order 1 is not read; "
        "give the model as instantiated at order 0",
        where,
    )


def language_of(text: str, file: str) -> Language:
    """The language of the first keyword that tells them apart."""
    english, french = meanings("en"), meanings("fr")
    for word in words(text, file, {}):
        if word.type == "NAME" and (word.text in english) != (word.text in french):
            return "en" if word.text in english else "fr"
    return "en"


def words(text: str, file: str, keywords: dict[str, str]) -> Iterator[Word]:
    """The words of `text`, then `$END`. A keyword is a NAME until the parser has a use for it."""
    lines = text.split("\n")

    def place(line: int) -> Where:
        shown = lines[line - 1].strip()
        return Where(file, line, shown if len(shown) <= _LONGEST_SHOWN else "")

    position, line, where = 0, 1, place(1)
    while True:
        match = _WORD.match(text, position)
        assert match is not None
        kind = match.lastgroup or ""
        found, position = match[kind], match.end()
        if kind == "newline":
            line += 1
            continue
        if kind == "end":
            yield Word("$END", "", "", where)
            return
        if where.line != line:
            where = place(line)
        if kind == "NAME":
            meaning = keywords.get(found, "")
            if meaning in ORDER_1_WORDS:
                raise order_1(found, where)
            yield Word(kind, found, meaning, where)
        elif kind == "punctuation":
            yield Word(PUNCTUATION[found], found, "", where)
        elif kind == "comment":
            position = _end_of_comment(text, position, where)
            line += text.count("\n", match.end(), position)
        elif kind == "stray":
            raise _stray(found, where)
        else:
            inner = found if kind in ("NUMBER", "MARKED_ATTRIBUTE") else found[1:-1]
            yield Word("NAME" if kind == "quoted" else kind, inner, "", where)
            line += found.count("\n")


def _end_of_comment(text: str, position: int, where: Where) -> int:
    depth = 1
    for mark in _COMMENT_MARK.finditer(text, position):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    raise ModelError("this comment has no closing *)", where)


def _stray(character: str, where: Where) -> ModelError:
    if character == "#":
        return order_1("a directive of the preprocessor", where)
    if character == "?":
        return order_1("the unknown of an equation", where)
    return ModelError(
        _UNCLOSED.get(character, f"the character {character!r} has no meaning in Figaro"), where
    )
