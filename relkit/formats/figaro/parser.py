"""Parsing one file. A word is a keyword only where the grammar expects that keyword."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedToken
from lark.lexer import Lexer

from relkit.core.errors import ModelError, suggest
from relkit.formats.figaro import vocabulary
from relkit.formats.figaro.lexer import PUNCTUATION, language_of, order_1, words
from relkit.formats.figaro.syntax import Node, Word
from relkit.formats.figaro.vocabulary import Language, meanings, spelling

_FAMILIES = {
    "MODEL": vocabulary.MODEL_WORDS,
    "MODEL_PARAMETER": vocabulary.PARAMETER_WORDS,
    "EDITION_OPTION": vocabulary.EDITION_WORDS,
}
_PHRASES = {
    **{terminal: repr(text) for text, terminal in PUNCTUATION.items()},
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a text in double quotes",
    "SYMBOL": "a value in single quotes",
    "MODEL": "a reliability model",
    "MODEL_PARAMETER": "a parameter of the model",
    "EDITION_OPTION": "an option of EDITION",
    "$END": "the end of the file",
}
_OPERATORS = {"_AND", "_OR", "_OF", "_OPEN", "EQUAL", "UNEQUAL", "ORDER", "PLUS", "MINUS"}
_OPERATORS |= {"TIMES", "POWER", "SWITCH"}
_OPERANDS = {"NAME", "NUMBER", "SYMBOL", "TRUE", "FALSE", "NOT", "PLUS", "MINUS", "_OPEN"}
_OPERANDS |= {"AT_LEAST", "WORKING", "FAILURE", "CARDINAL", "MYSELF"}


class _FedByHand(Lexer):
    """Lark asks for a lexer, though `parse` hands it each word."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *source: object) -> Iterator[Token]:
        return iter(())


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer=_FedByHand, tree_class=Node, maybe_placeholders=False)


@cache
def _terminals() -> dict[str, str]:
    """The terminal of each keyword."""
    used = {symbol.name for rule in _parser().rules for symbol in rule.expansion}
    found = {word: word if word in used else f"_{word}" for word in vocabulary.KEYWORDS}
    return found | {word: terminal for terminal, family in _FAMILIES.items() for word in family}


def parse(text: str, file: str) -> list[Node]:
    """The top-level parts of a file."""
    language = language_of(text, file)
    parser: Any = _parser().parse_interactive("")  # it reads only the type of a token
    terminals = _terminals()
    previous: Word | None = None
    expected_before: Collection[str] = ()
    for word in words(text, file, meanings(language)):
        expected: Collection[str] = ()
        if word.meaning in terminals:
            expected = parser.choices()
            if terminals[word.meaning] in expected:
                word = Word(terminals[word.meaning], word.text, word.meaning, word.where)
        try:
            tree = parser.feed_token(word)
        except UnexpectedToken:
            for suspect in (previous, word):
                if suspect is not None and suspect.meaning in vocabulary.ORDER_1_NAMES:
                    raise order_1(suspect.text, suspect.where) from None
            if previous and previous.type == "NAME" and previous.meaning in vocabulary.KEYWORDS:
                raise _unexpected(previous, None, expected_before, language) from None
            raise _unexpected(word, previous, parser.accepts(), language) from None
        previous, expected_before = word, expected
    return list(tree.children)


def _unexpected(
    word: Word, previous: Word | None, accepted: Collection[str], language: Language
) -> ModelError:
    terminals = {name for name in accepted if name.isupper() and name != "MARKED_ATTRIBUTE"}
    phrases = []
    for sign, members, phrase in (
        ("TIMES", _OPERATORS, "an operator"),
        ("AT_LEAST", _OPERANDS, "an expression"),
    ):
        if sign in terminals:
            terminals -= members
            phrases.append(phrase)
    keywords = [spelling(name.lstrip("_"), language) for name in terminals - _PHRASES.keys()]
    phrases += sorted(_PHRASES[name] for name in terminals & _PHRASES.keys()) + sorted(keywords)
    listed = " or ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))
    found = "the end of the file" if word.type == "$END" else repr(word.text)
    after = f" after {previous.text!r}" if previous else ""
    hint = ""
    if word.type == "NAME" and not word.meaning:
        other: Language = "fr" if language == "en" else "en"
        foreign = [w for w in (word, previous) if w and not w.meaning and w.text in meanings(other)]
        if foreign:
            name = "English" if language == "en" else "French"
            right = spelling(meanings(other)[foreign[0].text], language)
            hint = f"; this file is in {name}, where {foreign[0].text} is {right}"
        elif (nearest := suggest(word.text, keywords)).endswith("?"):
            hint = nearest
    return ModelError(f"expected {listed}{after}, and found {found}{hint}", word.where)
