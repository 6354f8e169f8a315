"""The generated parts of the C and C++ headers."""

import json
from collections.abc import Iterator, Sequence

from model import CField, Definition, Entry, Option, block_comment, pascal_case, wrap

CPP_TYPES = {"switch": "bool", "whole": "int", "real": "double", "count": "std::uint64_t"}


def c_enumerations(definition: Definition) -> Iterator[str]:
    for enumeration in definition.enumerations:
        yield from block_comment(f"{enumeration.help}.")
        yield "enum {"
        if enumeration.optional:
            yield f"  {enumeration.c_name('default')} = 0,"
        for choice in enumeration.choices:
            yield from block_comment(f"{choice.help}.", "  ")
            comma = "" if choice is enumeration.choices[-1] else ","
            yield f"  {enumeration.c_name(choice.name)} = {choice.code}{comma}"
        yield from ["};", ""]


def c_config(definition: Definition) -> Iterator[str]:
    return _c_struct("unecho_config", definition.c_config)


def c_stats(definition: Definition) -> Iterator[str]:
    return _c_struct("unecho_stats", definition.c_stats)


def _c_struct(name: str, fields: list[CField]) -> Iterator[str]:
    yield f"typedef struct {name} {{"
    for field in fields:
        entry = field.entry
        if entry and field.name == entry.known:
            yield f"  /* Whether `{entry.name}` holds a value. */"
        elif entry:
            yield from block_comment(_description(entry), "  ")
        yield f"  {field.type} {field.name};"
    initial = [f"sizeof({name})", *(str(_c_initial(field.entry)) for field in fields[1:])]
    yield from [f"}} {name};", "", "/* clang-format off */", f"#define {name.upper()}_INIT \\"]
    yield " \\\n".join(wrap(f"{{ {', '.join(initial)} }}", "  ", "    "))
    yield "/* clang-format on */"


def _c_initial(entry: Entry | None) -> object:
    return (entry.default or 0) if isinstance(entry, Option) and entry.group == "format" else 0


def _description(entry: Entry) -> str:
    return entry.description() if isinstance(entry, Option) else f"{entry.help}."


def cpp_layout(definition: Definition) -> Iterator[str]:
    sizes = f"{len(definition.options)}_{len(definition.statistics)}"
    yield f"#define UNECHO_LAYOUT v{definition.cpp_revision}_{sizes}"


def cpp_enumerations(definition: Definition) -> Iterator[str]:
    for enumeration in definition.enumerations:
        yield from wrap(f"{enumeration.help}.", "/// ")
        yield f"enum class {enumeration.name} {{"
        for choice in enumeration.choices:
            yield from [*wrap(f"{choice.help}.", "  /// "), f"  {choice.cpp},"]
        yield from ["};", ""]


def cpp_config(definition: Definition) -> Iterator[str]:
    for option in definition.options:
        yield from _cpp_member(option, _cpp_value(option, option.default))


def cpp_stats(definition: Definition) -> Iterator[str]:
    for statistic in definition.statistics:
        yield from _cpp_member(statistic, _cpp_value(statistic, statistic.initial))


def _cpp_type(entry: Entry) -> str:
    return CPP_TYPES.get(entry.type, entry.type)


def _cpp_value(entry: Entry, value: object) -> str:
    if isinstance(entry, Option) and entry.enumeration:
        names = {choice.name: choice.cpp for choice in entry.enumeration.choices}
        return f"{entry.type}::{names.get(str(value))}"
    return "false" if entry.type == "switch" else str(value)


def _cpp_member(entry: Entry, value: str) -> Iterator[str]:
    yield from wrap(_description(entry), "  /// ")
    if entry.optional:
        yield f"  std::optional<{_cpp_type(entry)}> {entry.name}{{}};"
    else:
        yield f"  {_cpp_type(entry)} {entry.name} = {value};"


def cpp_pairs(definition: Definition) -> Iterator[str]:
    def pairs(function: str, entries: Sequence[Entry]) -> Iterator[str]:
        yield f"constexpr void {function}(auto& cpp, auto& c, auto pair) {{"
        for entry in entries:
            known = f", c.{entry.known}" if entry.known else ""
            yield f"  pair(cpp.{entry.name}, c.{entry.name}{known});"
        yield from ["}", ""]

    yield "/// Calls `pair` with each field of a Config, and those of a unecho_config that hold it."
    yield from pairs("of_config", definition.options)
    yield "/// The same for Stats and unecho_stats."
    yield from pairs("of_stats", definition.statistics)
    used = definition.c_config if definition.c_config[-1].entry else definition.c_config[:-1]
    yield "/// Where the options of a unecho_config end. A later version may use its padding."
    yield f"inline constexpr std::size_t kConfigBytes = {sum(field.size for field in used)};"


def cpp_tables(definition: Definition) -> Iterator[str]:
    yield "// clang-format off"
    for enumeration in definition.enumerations:
        yield f"inline constexpr std::string_view k{enumeration.name}Names[] = {{"
        yield from wrap(", ".join(map(json.dumps, enumeration.names)) + "};", "    ")
    [methods] = [each.names for each in definition.enumerations if each.name == "Method"]

    yield from ["", "inline constexpr Option kOptions[] = {"]
    for option in definition.options:
        lowest, highest = option.range or (0, 1)
        if option.enumeration:
            highest = len(option.enumeration.choices) - 1
        taken_by = (method in (option.methods or methods) for method in reversed(methods))
        yield from _cpp_row(
            option,
            "Config",
            group=f"OptionGroup::k{pascal_case(option.group)}",
            symbol=json.dumps(option.symbol),
            choices=f"k{option.type}Names" if option.enumeration else "{}",
            lowest=lowest,
            highest=highest,
            usual=option.number("default"),
            with_paper=option.number("default" if option.with_paper is None else "with_paper"),
            default_text=json.dumps(option.default_in_words().replace("`", "")),
            methods="0b" + "".join(str(int(taken)) for taken in taken_by),
            live=option.live,
            set=f"fields::set<&Config::{option.name}>",
        )
    yield from ["};", "", "/// In the order of the columns of the command's --dump."]
    yield "inline constexpr Statistic kStatistics[] = {"
    for each in definition.dump:
        yield from _cpp_row(each, "Stats", decimals=each.decimals, summary=each.summary)
    yield from ["};", "// clang-format on"]


def _cpp_row(entry: Entry, struct: str, **members: object) -> list[str]:
    kind = entry.type if entry.type in CPP_TYPES else "choice"
    members = {
        "name": json.dumps(entry.name),
        "kind": f"FieldKind::k{pascal_case(kind)}",
        "help": json.dumps(entry.help),
        "get": f"fields::get<&{struct}::{entry.name}>",
        **members,
    }
    spelt = {"None": "{}", "True": "true", "False": "false"}
    parts = (f".{key} = {spelt.get(str(value), value)}" for key, value in members.items())
    unbroken = ", ".join(part.replace(" ", "\0") for part in parts)
    return [line.replace("\0", " ") for line in wrap(f"{{{unbroken}}},", "  ", "   ")]


def plain_options(definition: Definition) -> Iterator[str]:
    plain = [option for option in definition.options if not option.converted]
    yield "struct PlainOptions {"
    yield from (f"  {_cpp_type(option)} {option.name};" for option in plain)
    yield from [
        "};",
        "",
        "inline void fill_plain_options(PlainOptions& plain, const Config& config) {",
    ]
    for option in plain:
        default = _cpp_value(option, option.default)
        if option.with_paper is not None:
            default = f"config.paper ? {_cpp_value(option, option.with_paper)} : {default}"
        or_default = f".value_or({default})" if option.optional else ""
        yield f"  plain.{option.name} = config.{option.name}{or_default};"
    yield "}"
