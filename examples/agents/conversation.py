"""The call that both examples hold: an answer of 30 s, two that are interrupted, and a last one."""

import argparse
import asyncio
import dataclasses
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from typing import Any

import virtual_time
from room import LINES, Line, Room, Signal, speak, to_pcm

import unecho

TEXT = (
    "Good morning, and thank you for calling the harbour ferry. Boats leave the north pier every "
    "twenty minutes, from six in the morning until midnight. A single ticket costs four pounds, "
    "and children under five travel free. You may bring a bicycle, but please keep it on the lower "
    "deck. In strong wind the crossing can take a little longer, and on Sundays the first boat "
    "leaves at eight. The cafe on board sells tea, coffee and sandwiches, and there is a lift for "
    "anyone who cannot manage the stairs. If you have lost something, ask at the ticket office, "
    "where we keep everything for a month. Is there anything else that I can help you with today?"
)


@dataclasses.dataclass(frozen=True)
class Answer:
    at_s: float
    seconds: float
    from_s: float = 0  # Where in the text it begins.

    def speech(self, rate: int) -> Signal:
        return speak(TEXT, "en-us", rate)[round(self.from_s * rate) :][: round(self.seconds * rate)]


@dataclasses.dataclass(frozen=True)
class Interruption:
    at_s: float
    text: str

    def speech(self, rate: int) -> Signal:
        return speak(self.text, "en-gb+f3", rate)


Script = Sequence[Answer | Interruption]

SCRIPT: Script = (
    Answer(0.5, 30),
    Answer(32.5, 10, from_s=12),
    Interruption(36, "Wait a moment, I have another question."),
    Answer(40, 10, from_s=20),
    Interruption(43, "No, I am going on Monday morning."),
    Answer(47, 4, from_s=5),
)


@dataclasses.dataclass
class Outcome:
    """Times are seconds into the call."""

    stopped_at: list[float] = dataclasses.field(default_factory=list)  # In the midst of an answer.
    heard_user_at: list[float] = dataclasses.field(default_factory=list)
    played_s: float = 0
    stats: unecho.Stats | None = None


async def follow(
    script: Script, room: Room, say: Callable[[bytes], Awaitable[object]], rate: int
) -> None:
    """Hands each answer to `say` all at once, as a fast synthesiser does."""
    loop = asyncio.get_running_loop()
    start = loop.time() - room.now
    for event in script:
        await asyncio.sleep(start + event.at_s - loop.time())
        if isinstance(event, Answer):
            await say(to_pcm(event.speech(rate)))
        else:
            room.user_says(event.speech(room.line.sample_rate))
    last = script[-1]
    await asyncio.sleep(2 + (last.seconds if isinstance(last, Answer) else 0))


def main(call: Callable[[Line, bool], Coroutine[Any, Any, Outcome]]) -> None:
    parser = argparse.ArgumentParser(description="Holds a simulated call, without and with unecho.")
    parser.add_argument("line", nargs="?", choices=LINES, default="local")
    line = LINES[parser.parse_args().line]

    def listed(times: list[float]) -> str:
        return ", ".join(f"{time:.2f}" for time in times) + " s" if times else "no point"

    interruptions = [event.at_s for event in SCRIPT if isinstance(event, Interruption)]
    print(f"The user interrupts at {listed(interruptions)}.")
    for cancel in (False, True):
        outcome = virtual_time.run(call(line, cancel))
        name = "With" if cancel else "Without"
        print(f"{name} unecho, the agent stops at {listed(outcome.stopped_at)}.")
    print(outcome.stats)
