"""Reads definition.toml, whose head explains the fields of these classes."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import tomllib

COLUMNS = 100
GROUPS = ("format", "stream", "cancellation", "method")
C_TYPES = {"switch": "int32_t", "whole": "int32_t", "real": "double", "count": "uint64_t"}

Value = float | str | None


@dataclass
class Choice:
    name: str
    help: str
    code: int  # in C
    cpp: str = ""
    rust: str = ""

    def __post_init__(self) -> None:
        self.cpp = "k" + (self.cpp or pascal_case(self.name))
        self.rust = self.rust or pascal_case(self.name)


@dataclass
class Enumeration:
    name: str
    help: str
    optional: bool  # If so, C counts from one, and zero is the default.
    choices: list[Choice]

    @property
    def names(self) -> list[str]:
        return [choice.name for choice in self.choices]

    def c_name(self, choice: str) -> str:
        return "_".join(["unecho", *re.findall("[A-Z][a-z]*", self.name), choice]).upper()


@dataclass(kw_only=True)
class Entry:
    name: str
    type: str
    help: str
    details: str = ""
    optional: bool = False
    known: str = ""


@dataclass(kw_only=True)
class Statistic(Entry):
    initial: int = 0
    decimals: int = 0
    summary: bool = False


@dataclass(kw_only=True)
class Option(Entry):
    group: str
    enumeration: Enumeration | None
    default: Value = None
    with_paper: Value = None
    default_text: str = ""
    range: list[float] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    rule: str = ""
    symbol: str = ""
    live: bool = False
    converted: bool = False

    def __post_init__(self) -> None:
        is_switch, is_number = self.type == "switch", self.type in ("whole", "real")
        needs = {
            "a known type": is_switch or is_number or self.enumeration,
            f"one of the groups {GROUPS}": self.group in GROUPS,
            "a range if it is a number, and none otherwise": len(self.range) == 2 * is_number,
            "no default, as a switch": not is_switch or not (self.optional or self.default),
            "a default": is_switch or self.default is not None or self.converted,
            # An older caller leaves it zero.
            "to be optional": self.optional or self.group == "format" or not self.number("default"),
        }
        for need, holds in needs.items():
            if not holds:
                raise ValueError(f"the option {self.name} needs {need}")

    @property
    def for_users(self) -> bool:
        return self.group not in ("format", "stream")

    def number(self, key: str) -> float | None:
        """The value of `default` or `with_paper`, with a choice as its index."""
        value: Value = getattr(self, key)
        if isinstance(value, str):
            return self.enumeration.names.index(value) if self.enumeration else float(value)
        return 0 if self.type == "switch" else value

    def default_in_words(self) -> str:
        text = self.default_text or ("off" if self.type == "switch" else str(self.default))
        return text + (f"; {self.with_paper} with `paper`" if self.with_paper is not None else "")

    def limits_in_words(self) -> str:
        limits = [" to ".join(map(str, self.range))]
        limits += [either(self.enumeration.names)] if self.enumeration else []
        limits += [f"only with {either(self.methods)}"] if self.methods else []
        return "; ".join(filter(None, [*limits, self.rule]))

    def description(self, spell: Callable[[str], str] = "`{}`".format) -> str:
        """For a reference in which `spell` writes the name of an option."""
        text = f"{self.help}. Default: {self.default_in_words()}."
        text += f" Limits: {limits}." if (limits := self.limits_in_words()) else ""
        return re.sub(r"`(\w+)`", lambda name: spell(name[1]), text)


@dataclass
class CField:
    """A member of a C struct. Padding has no entry, and an entry's `known` flag has that entry."""

    name: str
    type: str
    entry: Entry | None = None

    @property
    def size(self) -> int:
        return 4 if self.type.endswith("32_t") else 8


@dataclass
class Definition:
    version: str
    cpp_revision: int
    enumerations: list[Enumeration]
    options: list[Option]
    statistics: list[Statistic]
    c_config: list[CField]
    c_stats: list[CField]
    dump: list[Statistic]


def load(root: Path) -> Definition:
    given = tomllib.loads((root / "api/definition.toml").read_text(encoding="utf-8"))
    enumerations = {
        name: _enumeration(name, keys, given["options"].values())
        for name, keys in given["enumerations"].items()
    }
    options = [
        Option(name=name, enumeration=enumerations.get(keys["type"]), **keys)
        for name, keys in given["options"].items()
    ]
    statistics = [Statistic(name=name, **keys) for name, keys in given["statistics"].items()]
    project = (root / "CMakeLists.txt").read_text(encoding="utf-8")
    [version] = re.findall(r"project\(unecho VERSION (\S+)", project)
    return Definition(
        version=version,
        cpp_revision=given["cpp_revision"],
        enumerations=list(enumerations.values()),
        options=options,
        statistics=statistics,
        c_config=_c_struct(options, given["order"]["c_config"]),
        c_stats=_c_struct(statistics, given["order"]["c_stats"]),
        dump=_ordered(statistics, given["order"]["dump"]),
    )


def _enumeration(name: str, keys: Any, options: Iterable[Any]) -> Enumeration:
    [optional] = {option.get("optional", False) for option in options if option["type"] == name}
    values = enumerate(keys["values"].items(), start=int(optional))
    choices = [Choice(name=word, code=code, **rest) for code, (word, rest) in values]
    return Enumeration(name, keys["help"], optional, choices)


Named = TypeVar("Named", Statistic, CField)


def _ordered(items: list[Named], first: list[str]) -> list[Named]:
    by_name = {item.name: item for item in items}
    return [by_name.pop(name) for name in first] + list(by_name.values())


def _c_struct(entries: Sequence[Entry], first: list[str]) -> list[CField]:
    """Spells the padding out, so that all compilers and languages agree on the layout."""
    fields = [CField(entry.name, C_TYPES.get(entry.type, "int32_t"), entry) for entry in entries]
    fields += [CField(entry.known, "int32_t", entry) for entry in entries if entry.known]
    struct = [CField("struct_size", "uint32_t")]

    def align(size: int) -> None:
        if (offset := sum(member.size for member in struct)) % size:
            struct.append(CField(f"reserved{offset}", "int32_t"))

    for member in _ordered(fields, first):
        align(member.size)
        struct.append(member)
    align(8)
    return struct


def pascal_case(name: str) -> str:
    return name.title().replace("_", "")


def camel_case(name: str) -> str:
    return name[0] + pascal_case(name)[1:]


def either(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def wrap(text: str, prefix: str, later_prefix: str | None = None) -> list[str]:
    later = prefix if later_prefix is None else later_prefix
    return textwrap.wrap(
        text, COLUMNS, initial_indent=prefix, subsequent_indent=later, break_on_hyphens=False
    )


def block_comment(text: str, indent: str = "", opening: str = "/*") -> list[str]:
    lines = wrap(f"{text}\0*/", f"{indent}{opening} ", f"{indent} * ")
    return [line.replace("\0", " ") for line in lines]
