"""From an expression as physicists write it to Python's syntax tree, which is never run.

Python's `ast` does the parsing. Only the words are ours to find: a column's name may hold spaces or
be a keyword, ``&`` and ``|`` bind as loosely as ``and`` and ``or``, and ROOT has its own spellings.
"""

from __future__ import annotations

import ast
import copy
import math
import re
from collections.abc import Callable, Collection

from seleff._errors import InputError

MOST_CHARACTERS = 20_000

_NUMBER = re.compile(r"0[xX][\da-fA-F]+|0[bB][01]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NAME = re.compile(r"[^\W\d][\w.]*")
_SCOPE = r"(?:TMath::|std::|ROOT::Math::|(?:ROOT::)?VecOps::|np\.|ak\.|math\.)"
_CALL = re.compile(rf"{_SCOPE}?(\w+)\$?\s*\(")
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)"|`([^`]*)`""")
_PREFIX = re.compile(r"[-+(!~]|not\b")
_OPERATOR = re.compile(r"&&?|\|\|?|(?:and|AND|or|OR)\b|\*\*|<<|>>|[<>=!]=|[-+*/%^<>,\[\])?:]")
#: What no name runs across, and what ends a word that a column is compared with.
_JOINT = r"[<>=&|]|\b(?:and|AND|or|OR)\b|$"
#: After a single ``&``, a whole number that nothing is compared with makes it a test of bits.
_WHOLE = r"(?:0[xX][\da-fA-F]+|0[bB][01]+|\d+)[uUlL]*"
_BITS = rf"{_WHOLE}(?:\s*<<\s*{_WHOLE})?"
_MASK = re.compile(
    rf"\s*(?:{_BITS}|\(\s*{_BITS}(?:\s*\|\s*{_BITS})*\s*\))\s*(?:$|[)&|,\]?:]|and\b|or\b)"
)
#: ``a ? b : c`` is parsed as ``a if (b) else c``, which binds alike, and then put in order.
_SPELLINGS = {"^": "**", "!": "~", "not": "~", "?": "if (", ":": ") else"}
_CONSTANTS = {"true": "1", "ktrue": "1", "false": "0", "kfalse": "0", "inf": "1e999"}
_CONSTANTS |= dict.fromkeys(("pi", "m_pi", "np.pi", "math.pi"), repr(math.pi))
#: Constants that are written as functions, such as ``TMath::Pi()``.
_CALLED = {"pi": math.pi, "twopi": math.tau, "piover2": math.pi / 2, "piover4": math.pi / 4}
_CALLED |= {
    "e": math.e,
    "sqrt2": math.sqrt(2),
    "degtorad": math.pi / 180,
    "radtodeg": 180 / math.pi,
}


def unreadable(text: str, reason: str) -> InputError:
    return InputError(f"cannot read {text!r:.200}: {reason}")


def parsed(text: str, exists: Callable[[str], bool], functions: Collection[str]) -> ast.expr:
    """The tree of `text`, whose `Name` nodes are columns. `exists` knows which there are."""
    if exists(text):
        return ast.Name(text)
    if len(text) > MOST_CHARACTERS:
        raise unreadable(text, f"it is longer than {MOST_CHARACTERS:,} characters")
    words = _Words(text.strip(), exists, functions)
    try:
        tree = ast.parse(" ".join(words.tokens), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise unreadable(
            text, "it is incomplete, or its brackets do not match or nest too deep"
        ) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id.startswith("_"):
            node.id = words.names[int(node.id[1:])]
        elif isinstance(node, ast.IfExp):
            node.test, node.body = node.body, node.test
    return tree


def written(node: ast.expr) -> str:
    """A part of an expression, as it can be typed again."""
    node = copy.deepcopy(node)
    for name in ast.walk(node):
        if isinstance(name, ast.Name) and not _NAME.fullmatch(name.id):
            name.id = f"`{name.id}`"
    return ast.unparse(node)


class _Words:
    """`tokens` are Python's, with ``_0``, ``_1``, ... for the `names`."""

    def __init__(self, text: str, exists: Callable[[str], bool], functions: Collection[str]):
        self._text, self._exists, self._functions = text, exists, functions
        self.tokens: list[str] = []
        self.names: list[str] = []
        self._rest, complete = text, False
        while self._rest:
            complete = self._operator() if complete else self._operand()

    def _take(self, length: int, token: str) -> None:
        self.tokens.append(_SPELLINGS.get(token, token))
        self._rest = self._rest[length:].lstrip()

    def _take_name(self, length: int, name: str) -> None:
        self._take(length, f"_{len(self.names)}")
        self.names.append(name)

    def _operator(self) -> bool:
        """Take one, and say whether the expression could end here."""
        if not (match := _OPERATOR.match(self._rest)):
            hint = "; to compare write ==" * self._rest.startswith("=")
            raise unreadable(
                self._text, f"an operator should come before {self._rest[:20]!r}{hint}"
            )
        token = match[0].lower()
        follows_number = bool(_NUMBER.fullmatch(self.tokens[-1]))
        if not ((token == "&" or (token == "|" and follows_number)) and _MASK.match(self._rest, 1)):
            token = {"&": "and", "|": "or"}.get(token[0], token)
        self._take(match.end(), token)
        return token in (")", "]")

    def _operand(self) -> bool:
        rest = self._rest
        call = _CALL.match(rest)
        if quoted := _QUOTED.match(rest):
            if quoted[3] is None:
                self._take(quoted.end(), repr(quoted[1] or quoted[2] or ""))
            else:
                self._take_name(quoted.end(), quoted[3])
        elif word := self._word():
            self._take(len(word), repr(word))
        elif not re.match(r"not\s|\W{20}", rest) and (
            name := self._column(call.end() if call else 0)
        ):
            self._take_name(len(name), name)
        elif prefix := _PREFIX.match(rest):
            self._take(prefix.end(), prefix[0])
            return False
        elif (
            call and call[1].lower() in _CALLED and (end := re.match(r"\s*\)", rest[call.end() :]))
        ):
            self._take(call.end() + end.end(), repr(_CALLED[call[1].lower()]))
        elif call:
            if call[1].lower() not in self._functions:
                known = ", ".join(sorted(self._functions))
                raise unreadable(self._text, f"{call[1]} is none of the functions {known}")
            self._take(call.end(), f"{call[1].lower()}(")
            return False
        elif number := _NUMBER.match(rest):
            suffix = re.match(r"[fFuUlL]*", rest[number.end() :])  # C's 2.4f and 1UL
            assert suffix is not None
            self._take(number.end() + suffix.end(), re.sub(r"^0+(?=\d)", "", number[0]))
        elif not (plain := _NAME.match(rest)):
            raise unreadable(self._text, f"a name or a number should come before {rest[:20]!r}")
        elif plain[0].lower() in _CONSTANTS:
            self._take(plain.end(), _CONSTANTS[plain[0].lower()])
        else:  # whoever holds the columns will say that there is none such, and which are
            self._take_name(plain.end(), plain[0])
        return True

    def _span(self) -> str:
        return re.split(_JOINT, self._rest[:300], maxsplit=1)[0].rstrip()

    def _column(self, least: int) -> str:
        """The longest start of the rest that is a column."""
        span = self._span()
        ends = [m.end() for m in re.finditer(r"[\w.]+|\S", span) if m.end() >= least]
        starts = (span[:end] for end in reversed(ends))
        return next((s for s in starts if not _NUMBER.fullmatch(s) and self._exists(s)), "")

    def _word(self) -> str:
        """What follows ``==`` or ``!=``, if it names something that is no column: ``W+jets``."""
        if self.tokens[-1:] not in (["=="], ["!="]):
            return ""
        span, depth = self._span(), 0
        if re.search(r"\?.*:", self._rest) or self.tokens.count("if (") > self.tokens.count(
            ") else"
        ):
            span = re.split(r"\?|(?<!:):(?!:)", span, maxsplit=1)[0].rstrip()
        for end, character in enumerate(span):
            depth += (character in "([") - (character in ")]")
            if depth < 0:
                span = span[:end].rstrip()
                break
        plain = re.sub(rf"(?<![\w.])(?:{_NUMBER.pattern})f?(?![\w.])", "", _CALL.sub("(", span))
        names = [name for name in re.findall(r"[\w.]+", plain) if name.lower() not in _CONSTANTS]
        known = all(map(self._exists, names)) or self._exists(span) or "`" in span
        after_column = self.tokens[-2][0] == "_" and self.tokens[-3:-2] in (
            [],
            ["("],
            ["and"],
            ["or"],
            ["~"],
            ["if ("],
            [") else"],
        )
        if (
            after_column
            and not names
            and not re.fullmatch(rf"(?i)[-+]?(?:{_NUMBER.pattern}|true|false|inf)", span)
        ):
            return span  # 2018-05-01 and pi are words, if the column holds words
        return "" if known else span
