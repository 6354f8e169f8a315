"""A simulated user, with a loudspeaker that distorts, a room, a microphone and perhaps a phone."""

import asyncio
import dataclasses
import functools
import io
import subprocess
import wave
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]

TICK_S = 0.01
SPEECH_RMS = 0.07  # Of the agent as it is sent, and of the user at the microphone.
NOISE_RMS = 0.0005
REVERBERATION_S = 0.25


@dataclasses.dataclass(frozen=True)
class Line:
    """What lies between the agent and the room."""

    sample_rate: int
    one_way_s: float
    mu_law: bool


LINES = {
    "local": Line(24000, one_way_s=0.03, mu_law=False),
    "phone": Line(8000, one_way_s=0.2, mu_law=True),
    "distant-phone": Line(8000, one_way_s=0.4, mu_law=True),
}


def to_pcm(signal: Signal) -> bytes:
    return np.clip(np.round(32768 * signal), -32768, 32767).astype("<i2").tobytes()


def from_pcm(pcm: bytes) -> Signal:
    return np.frombuffer(pcm, "<i2").astype(np.float64) / 32768


def resample(signal: Signal, source_rate: int, target_rate: int) -> Signal:
    seconds = len(signal) // source_rate + 1
    spectrum = np.fft.rfft(signal, seconds * source_rate) * (target_rate / source_rate)
    return np.fft.irfft(spectrum, seconds * target_rate)[: len(signal) * target_rate // source_rate]


@functools.cache
def speak(text: str, voice: str, sample_rate: int) -> Signal:
    """Speech from espeak-ng, without the silence around it."""
    command = ["espeak-ng", "-v", voice, "--stdout", text]
    with wave.open(io.BytesIO(subprocess.check_output(command))) as file:
        rate, speech = file.getframerate(), from_pcm(file.readframes(file.getnframes()))
    speech = resample(speech, rate, sample_rate)
    loud = np.flatnonzero(abs(speech) > 0.01 * abs(speech).max())
    speech = speech[loud[0] : loud[-1]]
    return speech * (SPEECH_RMS / float(speech.std()))


def mu_law(signal: Signal) -> Signal:
    """Rounds to the eight bits of a telephone line."""
    code = np.round(127 * np.log1p(255 * np.minimum(abs(signal), 1)) / np.log(256))
    return np.asarray(np.sign(signal) * (256 ** (code / 127) - 1) / 255)


class Filter:
    """Convolves a stream of equal blocks, with the response cut into pieces of that length."""

    def __init__(self, response: Signal, block: int) -> None:
        pieces = np.pad(response, (0, -len(response) % block)).reshape(-1, block)
        self._response = np.fft.rfft(pieces, 2 * block)
        self._history = np.zeros_like(self._response)
        self._tail: Signal = np.zeros(block)

    def __call__(self, block: Signal) -> Signal:
        self._history[1:] = self._history[:-1]
        self._history[0] = np.fft.rfft(block, 2 * len(block))
        both = np.fft.irfft(np.einsum("ij,ij->j", self._history, self._response))
        out, self._tail = both[: len(block)] + self._tail, both[len(block) :]
        return out


class Resampler:
    """Converts ticks between two rates that divide 48 kHz."""

    def __init__(self, source_rate: int, target_rate: int) -> None:
        self._up, self._down = 48000 // source_rate, 48000 // target_rate
        cutoff = 0.92 / max(self._up, self._down)
        low_pass = np.sinc(cutoff * np.arange(-192, 193)) * np.blackman(385)
        self._filter = Filter(self._up * cutoff * low_pass, round(48000 * TICK_S))

    def __call__(self, block: Signal) -> Signal:
        if self._up == self._down:
            return block
        stuffed = np.zeros(len(block) * self._up)
        stuffed[:: self._up] = block
        return self._filter(stuffed)[:: self._down]


class Room:
    """Plays what is in `queue`, and gives what the microphone hears. Times are the agent's."""

    def __init__(
        self, line: Line, *, out_rate: int, in_rate: int, echo_path: Signal | None = None
    ) -> None:
        self.line, self.out_rate, self.in_rate = line, out_rate, in_rate
        self.queue = bytearray()
        self.paused = False
        self.echo_gain: Callable[[float], float] = lambda now: 1
        self.played_s = 0.0
        self.now = 0.0
        self._start: float | None = None
        self._random = np.random.default_rng(0)
        self._tick = round(TICK_S * line.sample_rate)
        self._down = Resampler(out_rate, line.sample_rate)
        self._up = Resampler(line.sample_rate, in_rate)
        self._echo_path = Filter(
            self._make_echo_path() if echo_path is None else echo_path, self._tick
        )
        self._on_its_way = np.zeros(round(2 * line.one_way_s * line.sample_rate))
        self._voice: Signal = np.zeros(0)

    @property
    def queued_s(self) -> float:
        return len(self.queue) / 2 / self.out_rate

    def user_says(self, speech: Signal) -> None:
        """The first sound of it reaches the agent now."""
        self._voice = speech

    async def hear(self, block_s: float) -> bytes:
        """The microphone's next block. Time in the room passes only while this is awaited."""
        loop = asyncio.get_running_loop()
        if self._start is None:
            self._start = loop.time()
        block = b""
        for _ in range(round(block_s / TICK_S)):
            await asyncio.sleep(self._start + self.now + TICK_S - loop.time())
            block += self._advance()
        return block

    def _advance(self) -> bytes:
        self.now += TICK_S
        size = 2 * round(TICK_S * self.out_rate)
        played = b"" if self.paused else bytes(self.queue[:size])
        del self.queue[: len(played)]
        self.played_s += len(played) / 2 / self.out_rate
        sent = self._code(self._down(from_pcm(played.ljust(size, b"\0"))))
        line = np.append(self._on_its_way, sent)
        arrived, self._on_its_way = line[: self._tick], line[self._tick :]
        heard = self.echo_gain(self.now) * self._echo_path(np.tanh(2 * arrived) / 2)
        heard += NOISE_RMS * self._random.standard_normal(self._tick)
        voice, self._voice = self._voice[: self._tick], self._voice[self._tick :]
        heard[: len(voice)] += voice
        return to_pcm(self._up(self._code(heard)))

    def _code(self, signal: Signal) -> Signal:
        return mu_law(signal) if self.line.mu_law else signal

    def _make_echo_path(self) -> Signal:
        """The echo is as loud as the user, and a third of its power is reverberation."""
        decay = np.logspace(0, -3, round(REVERBERATION_S * self.line.sample_rate))
        path = decay * self._random.standard_normal(len(decay))
        path *= np.sqrt(1 / 3) / np.linalg.norm(path)
        path[0] = np.sqrt(2 / 3)
        return path
