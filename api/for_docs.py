"""The generated parts of the manual."""

from collections.abc import Iterable, Iterator

from model import Definition, Entry, Option, either, wrap


def formats_table(definition: Definition) -> Iterator[str]:
    return _options_table(each for each in definition.options if each.group == "format")


def options_table(definition: Definition) -> Iterator[str]:
    options = [each for each in definition.options if each.group != "format"]
    return _options_table(sorted(options, key=lambda each: each.group == "method"))


def _options_table(options: Iterable[Option]) -> Iterator[str]:
    yield from ["| Option | Default | Limits | Meaning |", "| --- | --- | --- | --- |"]
    for option in options:
        meaning = _meaning(option) + (". May be changed during a call" if option.live else "")
        cells = [f"`{option.name}`", option.default_in_words(), option.limits_in_words(), meaning]
        yield f"| {' | '.join(cells)} |"


def statistics_table(definition: Definition) -> Iterator[str]:
    yield from ["| Field | Meaning |", "| --- | --- |"]
    yield from (f"| `{each.name}` | {_meaning(each)} |" for each in definition.dump)


def _meaning(entry: Entry) -> str:
    return ". ".join(filter(None, [entry.help, entry.details]))


def c_choices_table(definition: Definition) -> Iterator[str]:
    yield from ["| Field | Values |", "| --- | --- |"]
    for option in definition.options:
        if enumeration := option.enumeration:
            names = ["default"] * enumeration.optional + enumeration.names
            values = either([f"`{enumeration.c_name(name)}`" for name in names])
            yield f"| `{option.name}` | {values} |"


def man_cancellation(definition: Definition) -> Iterator[str]:
    return _man_options(definition, "cancellation")


def man_methods(definition: Definition) -> Iterator[str]:
    return _man_options(definition, "method")


def _man_options(definition: Definition, group: str) -> Iterator[str]:
    def flag(name: str) -> str:
        return r"\fB" + f"__{name}".replace("_", r"\-") + r"\fP"

    for option in definition.options:
        if option.group == group:
            yield from [
                ".TP",
                flag(option.name) + (rf" \fI{option.symbol}\fP" * bool(option.symbol)),
            ]
            yield from wrap(option.description(flag), "")
