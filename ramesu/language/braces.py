"""Braces within a word: `{i}`, `{3-i}`, `{1..n}` and `{AU,PU}`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ramesu import limits
from ramesu.errors import LimitError, Place, RamesuError
from ramesu.language.formulas import Formulas
from ramesu.language.parser import Node, Parser, Statement
from ramesu.language.scope import Scope
from ramesu.language.source import BRACES, Line, pieces
from ramesu.model.scenario import folded

_OUTSIDE_QUOTES = re.compile(rf'{BRACES}|"|[^{{"]+|.')
_WITHIN_QUOTES = re.compile(r'\{\{|\}\}|\{[^{}"]*\}|"|[^{}"]+|.')
_ITEM = re.compile(rf'(?:[^{{",]++|"[^"]*+"|{BRACES}|[{{"])*+')
_LITERAL_RANGE = re.compile(r" *(?:(-?[0-9]{1,15}) *\.\. *(-?[0-9]{1,15})|([a-zA-Z])\.\.([a-zA-Z])) *")
_LETTERS_IN_A_WORD = 16


class Skipped(Exception):
    """A statement cannot be read, and its fault has been noted."""


@dataclass(frozen=True, slots=True)
class Brace:
    """What stands in a pair of braces. `key` is the loop variable that it would be; `items` lie between its commas."""

    text: str
    key: str
    quoted: bool
    items: tuple["Template", ...]


Template = tuple[str | Brace, ...]


def template(word: str, quoted: bool = False) -> Template:
    """The word as fixed text and braces. Within quotes, {{ and }} are the characters themselves."""
    parts: list[str | Brace] = []
    position = 0
    while found := (_WITHIN_QUOTES if quoted else _OUTSIDE_QUOTES).match(word, position):
        part, position = found[0], found.end()
        quoted ^= part == '"'
        if part in ("{{", "}}"):
            parts.append(part[0])
        elif part[0] == "{" and len(part) > 1:
            parts.append(Brace(part[1:-1], folded(part[1:-1].strip()), quoted, _items(part[1:-1], quoted)))
        else:
            parts.append(part)
    return tuple(parts)


def _items(text: str, quoted: bool) -> tuple[Template, ...]:
    """A comma within parentheses, as in {MIN(i, 3)}, makes no list."""
    items, position = [], 0
    while "(" not in text and position <= len(text) and (found := _ITEM.match(text, position)):
        items.append(found[0].strip())
        position = found.end() + 1
    return tuple(template(item, quoted) for item in items) if len(items) > 1 else ()


class Braces:
    """Fills in the braces of one word after another. `repeats` is how often the loops around will still come by."""

    def __init__(self, scope: Scope, parser: Parser):
        self.scope, self.parser = scope, parser
        self.variables: dict[str, str] = {}
        self.repeats = 1.0
        self._formulas: dict[str, tuple[list[str], Node, list[str]]] = {}
        self._results: dict[tuple[str | None, ...], int | range] = {}

    def expand(self, parts: Template, line: Line, position: int) -> list[str]:
        choices: list[Sequence[str]] = []
        count, length = 1, 0
        for part in parts:
            choice = (part,) if isinstance(part, str) else self._choices(part, line, position)
            choices.append(choice)
            if len(choice) == 1:
                length += len(choice[0])
            else:
                count = min(count * len(choice), limits.EXPANSION + 1)
                length += max(map(len, choice), default=0)
        if length > limits.NAME_LENGTH and not (line.has_text and position == len(line.words) - 1):
            raise too_long(line.place(position, position))
        if count != 1 or length > _LETTERS_IN_A_WORD:
            size = count * max(1, length / _LETTERS_IN_A_WORD)
            self.scope.spend(size, line, ahead=size * self.repeats)
        return list(map("".join, product(*choices))) if count else []

    def fill_text(self, parts: Template, line: Line, position: int) -> str:
        """In a title or a label, braces that hold anything but a formula of known names are text."""
        filled: list[str | Brace] = []
        for part in parts:
            if isinstance(part, str):
                filled.append(part)
                continue
            names = [folded(word) for word in pieces(part.text) if word not in "+-*/()" and not word.isdigit()]
            known = names and all(name in self.variables or name in self.scope.parameters for name in names)
            filled.append(part if known else f"{{{part.text}}}")
        return self.expand(tuple(filled), line, position)[0]

    def bounds(self, statement: Statement, node: Node) -> range:
        """From the first to the last, inclusive; empty where the last is the lower."""
        formulas = Formulas(self.scope, statement, self.variables)
        first, last = (formulas.whole(child, "this end of the range") for child in node.children)
        if first is None or last is None:
            raise Skipped
        return range(first, last + 1)

    def _choices(self, brace: Brace, line: Line, position: int) -> Sequence[str]:
        if brace.key in self.variables:
            value = self.variables[brace.key]
            return (value[1:-1] if brace.quoted and value[0] == value[-1] == '"' else value,)
        if brace.items:
            return [word for item in brace.items for word in self.expand(item, line, position)]
        text = brace.text
        if "{" in text:
            inner = self.expand(template(text), line, position)
            if len(inner) != 1 or "{" in inner[0]:
                return inner
            text = inner[0]
        if ".." in text and (literal := _LITERAL_RANGE.fullmatch(text)) and not self._has_names(literal):
            return self._literal_range(literal, line)
        result = self._formula(text, line, position)
        if isinstance(result, int):
            return (str(result),)
        self.scope.spend(0, line, ahead=len(result) * self.repeats)
        return list(map(str, result))

    def _has_names(self, literal: re.Match[str]) -> bool:
        letters = [letter.lower() for letter in literal.group(3, 4) if letter]
        return any(letter in self.variables or letter in self.scope.parameters for letter in letters) or (
            bool(letters) and literal[3].islower() != literal[4].islower()
        )

    def _literal_range(self, literal: re.Match[str], line: Line) -> list[str]:
        """As in a shell: it may count down, keep leading zeros, or run over letters."""
        ends = literal.group(1, 2)
        first, last = map(ord, literal.group(3, 4)) if literal[3] else map(int, ends)
        step = 1 if first <= last else -1
        numbers = range(first, last + step, step)
        if literal[3]:
            return list(map(chr, numbers))
        self.scope.spend(0, line, ahead=len(numbers) * self.repeats)
        width = max(map(len, ends)) if any(end[0] == "0" and len(end) > 1 for end in ends) else 0
        return [str(number).zfill(width) for number in numbers]

    def _formula(self, text: str, line: Line, position: int) -> int | range:
        if text not in self._formulas:
            words, place = pieces(text), line.place(position, position)
            if not words:
                raise RamesuError("these braces are empty", place, "Write a loop variable, a range or a list in them.")
            tree = self.parser.parse(list(map(self.parser.kind, words)), words, lambda *_: place, "formula")
            self._formulas[text] = words, tree, [folded(word) for word in words]
        words, tree, keys = self._formulas[text]
        key = (text, *map(self.variables.get, keys))
        if key not in self._results:
            statement = Statement(line, words, tree, math.inf, position)
            if tree.kind == "range":
                self._results[key] = self.bounds(statement, tree)
            elif (value := Formulas(self.scope, statement, self.variables).whole(tree, f"{{{text}}}")) is not None:
                self._results[key] = value
            else:
                raise Skipped
        return self._results[key]


def too_long(place: Place) -> LimitError:
    return LimitError(f"this word is longer than the limit of {limits.NAME_LENGTH:,} characters", place, "Shorten it.")
