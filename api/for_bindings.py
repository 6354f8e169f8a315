"""The generated parts of the Python, Rust and TypeScript packages."""

import json
from collections.abc import Iterator

from model import CField, Definition, Entry, Option, block_comment, camel_case, wrap

STATS_HELP = "What the canceller has found. With several microphones, a fault at any counts."
PYTHON_TYPES = {"switch": "bool", "whole": "int", "real": "float", "count": "int"}
RUST_TYPES = {"switch": "bool", "whole": "u32", "real": "f64", "count": "u64"}
RUST_C_TYPES = {"uint32_t": "u32", "int32_t": "i32", "uint64_t": "u64", "double": "f64"}
SCRIPT_TYPES = {"switch": "boolean", "whole": "number", "real": "number", "count": "number"}


def python_types(definition: Definition) -> Iterator[str]:
    for enumeration in definition.enumerations:
        yield f"{enumeration.name}Name = Literal{json.dumps(enumeration.names)}"

    options = [option for option in definition.options if option.for_users]
    yield from ["", "", "class Options(TypedDict, total=False):"]
    yield from _docstring(
        "The keywords that `cancel`, `Canceller` and `cancel_files` share. None means the default.",
        {option.name: option.description() for option in options},
    )
    for option in options:
        yield f"    {option.name}: {PYTHON_TYPES.get(option.type, option.type + 'Name')} | None"

    yield from ["", "", "@dataclasses.dataclass(frozen=True, kw_only=True)", "class Stats:"]
    yield from _docstring(
        STATS_HELP,
        {each.name: f"{each.help}." for each in definition.statistics},
    )
    for each in definition.statistics:
        initial = {"switch": False, "real": float(each.initial)}.get(each.type, each.initial)
        value = "| None = None" if each.optional else f"= {initial}"
        yield f"    {each.name}: {PYTHON_TYPES[each.type]} {value}"


def _docstring(summary: str, attributes: dict[str, str]) -> Iterator[str]:
    yield from [f'    """{summary}', "", "    Attributes:"]
    for name, text in attributes.items():
        yield from wrap(f"{name}: {text}", " " * 8, " " * 12)
    yield from ['    """', ""]


def rust_version(definition: Definition) -> Iterator[str]:
    yield f'version = "{definition.version}"'


def rust_enumerations(definition: Definition) -> Iterator[str]:
    for enumeration in definition.enumerations:
        default = "" if enumeration.optional else "Default, "
        yield from wrap(f"{enumeration.help}.", "/// ")
        yield f"#[derive(Clone, Copy, Debug, {default}PartialEq, Eq, Hash)]"
        yield from ["#[non_exhaustive]", "#[repr(i32)]", f"pub enum {enumeration.name} {{"]
        for choice in enumeration.choices:
            yield from wrap(f"{choice.help}.", "    /// ")
            yield from ["    #[default]"] if choice.code == 0 else []
            yield f"    {choice.rust} = {choice.code},"
        yield from ["}", ""]


def rust_config(definition: Definition) -> Iterator[str]:
    yield "pub struct Config {"
    for option in definition.options:
        yield from _rust_member(option, option.description())
    yield from [
        "}",
        "",
        "impl Default for Config {",
        "    fn default() -> Self {",
        "        Self {",
    ]
    for option in definition.options:
        default = "false" if option.type == "switch" else option.default
        default = f"{option.type}::default()" if option.enumeration else default
        yield f"            {option.name}: {'None' if option.optional else default},"
    yield from ["        }", "    }", "}", ""]
    yield from _rust_c_struct("unecho_config", definition.c_config)
    yield from ["impl Config {", "    pub(crate) fn to_c(&self) -> unecho_config {"]
    yield from ["        unecho_config {"]
    yield "            struct_size: size_of::<unecho_config>() as u32,"
    for field in definition.c_config[1:]:
        yield f"            {field.name}: {_rust_to_c(field)},"
    yield from ["        }", "    }", "}"]


def _rust_to_c(field: CField) -> str:
    entry = field.entry
    if not isinstance(entry, Option):
        return "0"
    value = f"self.{entry.name}"
    if field.name == entry.known:
        return f"{value}.is_some().into()"
    if entry.enumeration:
        return f"{value}.map_or(0, |choice| choice as i32)" if entry.optional else f"{value} as i32"
    if entry.type == "whole":
        value = f"{value}.map(saturated)" if entry.optional else f"saturated({value})"
    if entry.optional:
        return f"{value}.unwrap_or_default()" if entry.known else f"optional({value})"
    return f"{value}.into()" if entry.type == "switch" else value


def rust_stats(definition: Definition) -> Iterator[str]:
    yield "pub struct Stats {"
    for each in definition.statistics:
        yield from _rust_member(each, f"{each.help}.")
    yield from ["}", "", "#[derive(Clone, Copy, Default)]"]
    yield from _rust_c_struct("unecho_stats", definition.c_stats)
    yield from [
        "impl Stats {",
        "    pub(crate) fn from_c(c: unecho_stats) -> Self {",
        "        Self {",
    ]
    for each in definition.statistics:
        value = f"c.{each.name}" + {"switch": " != 0", "whole": " as u32"}.get(each.type, "")
        value = f"(c.{each.known} != 0).then_some({value})" if each.known else value
        yield f"            {each.name}: {value},"
    yield from ["        }", "    }", "}"]


def _rust_member(entry: Entry, text: str) -> Iterator[str]:
    kind = "usize" if entry.name.endswith("_channels") else RUST_TYPES.get(entry.type, entry.type)
    yield from wrap(text, "    /// ")
    yield f"    pub {entry.name}: {f'Option<{kind}>' if entry.optional else kind},"


def _rust_c_struct(name: str, fields: list[CField]) -> Iterator[str]:
    yield from ["#[repr(C)]", f"pub(crate) struct {name} {{"]
    yield from (f"    pub {field.name}: {RUST_C_TYPES[field.type]}," for field in fields)
    yield from ["}", ""]


def typescript_types(definition: Definition) -> Iterator[str]:
    for enumeration in definition.enumerations:
        yield from block_comment(f"{enumeration.help}.", opening="/**")
        yield f"export type {enumeration.name} = {' | '.join(map(json.dumps, enumeration.names))};"
    yield from ["", "/** What to cancel, and how. */", "export interface Options {"]
    for option in definition.options:
        text = option.description(lambda name: f"`{camel_case(name)}`")
        yield from block_comment(text, "  ", "/**")
        yield f"  {camel_case(option.name)}?: {SCRIPT_TYPES.get(option.type, option.type)};"
    yield from ["}", ""]
    yield f"/** {STATS_HELP} */"
    yield "export interface Stats {"
    for each in definition.statistics:
        yield from block_comment(f"{each.help}.", "  ", "/**")
        yield f"  {camel_case(each.name)}: {SCRIPT_TYPES[each.type]}{' | null' * each.optional};"
    yield "}"


def typescript_layouts(definition: Definition) -> Iterator[str]:
    for name, fields in {"CONFIG": definition.c_config, "STATS": definition.c_stats}.items():
        offsets = {
            field.name: sum(before.size for before in fields[:index])
            for index, field in enumerate(fields)
        }
        yield from ["/** @internal */", f"export const {name}: Struct = {{"]
        yield from [f"  bytes: {sum(field.size for field in fields)},", "  fields: {"]
        for field in fields:
            if field.entry and field.name == field.entry.name:
                members = ", ".join(_script_members(field.entry, offsets))
                yield f"    {camel_case(field.name)}: {{ {members} }},"
        yield from ["  },", "};", ""]


def _script_members(entry: Entry, offsets: dict[str, int]) -> Iterator[str]:
    yield f"offset: {offsets[entry.name]}"
    if isinstance(entry, Option) and entry.enumeration:
        codes = ", ".join(f"{each.name}: {each.code}" for each in entry.enumeration.choices)
        yield f"type: {{ {codes} }}"
        return
    yield f'type: "{entry.type}"'
    if entry.known:
        yield f"knownOffset: {offsets[entry.known]}"
    elif entry.optional:
        yield "optional: true"
    elif isinstance(entry, Option) and entry.default:
        yield f"initial: {entry.default}"
