"""An event loop that skips its waits, so that a call takes seconds and always runs the same way."""

import asyncio
import concurrent.futures
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar
from unittest import mock

Result = TypeVar("Result")


class _Selector(selectors.DefaultSelector):
    now = 1000.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if ready := super().select(0):  # What is sent over loopback is there at once.
            return ready
        if timeout is None:
            raise RuntimeError("every task waits, and no timer is left to wake one")
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self.clock = _Selector()
        self._thread = concurrent.futures.ThreadPoolExecutor(1)
        super().__init__(self.clock)

    def time(self) -> float:
        return self.clock.now

    def run_in_executor(  # type: ignore[override]
        self, executor: concurrent.futures.Executor | None, func: Callable[..., Result], *args: Any
    ) -> asyncio.Future[Result]:
        """Work still runs on its thread, but takes no time."""
        work = (executor or self._thread).submit(func, *args)
        concurrent.futures.wait([work])
        return asyncio.wrap_future(work, loop=self)


def stall(after_s: float, seconds: float) -> None:
    """Blocks the running loop, as a slow callback would."""
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualLoop)
    loop.call_later(after_s, lambda: setattr(loop.clock, "now", loop.clock.now + seconds))


def run(main: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`. The system's clocks, which the frameworks read, follow the loop."""
    loop, start = VirtualLoop(), time.time()
    with (
        mock.patch.multiple(time, time=lambda: start + loop.time(), monotonic=loop.time),
        asyncio.Runner(loop_factory=lambda: loop) as runner,
    ):
        return runner.run(main)
