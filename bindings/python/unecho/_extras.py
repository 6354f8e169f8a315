"""Says which extra to install when an optional dependency is missing."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"the package {error.name} is missing: install the extra unecho[{extra}]"
        raise ModuleNotFoundError(message, name=error.name) from error
