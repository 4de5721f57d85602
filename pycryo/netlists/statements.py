"""The statements of a netlist, and the subcircuits that they form."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from pycryo.errors import InputError

_WORD = re.compile(r"""(?:\{[^}]*\}|'[^']*'|"[^"]*"|\S)+""")
_SETTING = re.compile(r"(\w+)=(?!=)(.*)")
# The letter of each element that names a semiconductor's card, and its fewest nodes.
_SEMICONDUCTORS = {"m": 3, "n": 2, "q": 3, "j": 3, "z": 3, "d": 2}


@dataclass(frozen=True)
class Statement:
    """One statement on one line, without comments. `place` names its file and line for errors."""

    text: str
    place: str = "the models"

    @cached_property
    def keyword(self) -> str:
        """Its first word in lower case: a dot command, a control command or an element's name."""
        return "".join(self.text.split(maxsplit=1)[:1]).lower()

    @cached_property
    def parts(self) -> tuple[list[str], dict[str, str]]:
        """Its leading words, and the name=value settings that follow them."""
        words: list[str] = []
        settings: dict[str, str] = {}
        name = ""
        for word in _WORD.findall(re.sub(r"\s*=\s*", "=", self.text)):
            if setting := _SETTING.fullmatch(word):
                name = setting[1].lower()
                settings[name] = setting[2]
            elif not name:
                words.append(word)
            elif word.lower() != "off":
                settings[name] += word
        return [word for word in words if word.lower() != "params:"], settings

    @property
    def device(self) -> str | None:
        """The subcircuit that it calls or the semiconductor's card that it names, in lower case."""
        letter = self.keyword[:1]
        if letter != "x" and letter not in _SEMICONDUCTORS:
            return None
        words = [word.lower() for word in self.parts[0][1 + _SEMICONDUCTORS.get(letter, 0) :]]
        names = [word for word in words if letter == "x" or not re.match(r"off$|[\d.{']+\w?\}?$", word)]
        return names[-1] if names else None

    def saying(self, text: str) -> "Statement":
        return replace(self, text=text)


@dataclass
class Block:
    """The top level of a netlist, or one subcircuit with its `.subckt` and `.ends` lines."""

    name: str = ""
    items: list["Statement | Block"] = field(default_factory=list)

    def statements(self) -> Iterator[Statement]:
        for item in self.items:
            yield from item.statements() if isinstance(item, Block) else [item]

    def own(self) -> list[Statement]:
        return [item for item in self.items if isinstance(item, Statement)]

    def blocks(self) -> Iterator["Block"]:
        """Itself and all that it holds."""
        yield self
        for item in self.items:
            if isinstance(item, Block):
                yield from item.blocks()

    def parameters(self) -> dict[str, str]:
        """Those that a caller can set, with their defaults."""
        declaring = (each for each in self.own() if each.keyword in (".subckt", ".param"))
        return {name: value for each in declaring for name, value in each.parts[1].items()}


def nested(statements: Iterable[Statement]) -> Block:
    stack = [Block()]
    for statement in statements:
        if statement.keyword == ".subckt":
            block = Block("".join(statement.parts[0][1:2]).lower())
            stack[-1].items.append(block)
            stack.append(block)
        stack[-1].items.append(statement)
        if statement.keyword == ".ends":
            if len(stack) == 1:
                raise InputError(f"{statement.place}: this .ends closes no .subckt. Remove it.")
            stack.pop()
    if len(stack) > 1:
        raise InputError(f"{stack[-1].own()[0].place}: .subckt {stack[-1].name} has no .ends. Add one.")
    return stack[0]


def without_unused(top: Block, replaced: Sequence[str] = ()) -> Block:
    """The netlist without the subcircuits that nothing calls, or whose calls will go elsewhere."""
    defined: dict[str, list[Block]] = {}
    for item in top.items:
        if isinstance(item, Block) and item.name not in replaced:
            defined.setdefault(item.name, []).append(item)
    used: set[str] = set()
    pending = top.own()
    while pending:
        name = pending.pop().device
        if name in defined and name not in used:
            used.add(name)
            pending += [statement for block in defined[name] for statement in block.statements()]
    return Block(items=[item for item in top.items if isinstance(item, Statement) or item.name in used])
