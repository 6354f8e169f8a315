"""Seeded calls with everyday troubles, whose echo and voice are known."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from unecho._eval import sources
from unecho._eval.cases import Case, Signal, fit
from unecho._eval.simulate import room_response

RATE = 16000
LENGTH = 16 * RATE
KINDS = {
    "ordinary": ("plain", "quiet user", "noisy room", "headphones"),
    "openings": ("greeting", "ringback", "chime", "both at once"),
    "changes": ("delay jumps", "device moves", "volume changes", "headphones unplugged"),
    "devices": ("loudspeaker clips", "microphone clips", "compressor", "two loudspeakers"),
}
# What unecho is known to be weak at.
LIMITS = {
    "limits": (
        "ten seconds of double talk first",
        "faint user in a live room",
        "music at both ends",
        "swelling noise at both ends",
        "one voice at both ends",
        "echo in bursts",
        "gaps between played chunks",
        "far lacks some audio",
    )
}
# Each turn's start and length, in seconds. The user answers once, and interrupts twice.
FAR_TURNS = ((2, 4), (8.3, 7.7))
USER_TURNS = ((6.7, 1.5), (10.5, 1.5), (14.3, 1.5))
CHANGE_S = (12.5, 13.3)  # While the far end talks alone.
SPEECH_RMS = 0.05
T60S_SECONDS = (0.2, 0.3, 0.4, 0.5)
PLACES_IN_A_ROOM = 6


@dataclasses.dataclass(frozen=True)
class Call:
    case: Case
    delay_samples: int  # Of the echo, at the start.


def _gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def _late(track: Signal, samples: int) -> Signal:
    return np.pad(track, (samples, 0))[:LENGTH]


def _talk(
    random: np.random.Generator, voice: Signal, turns: Sequence[tuple[float, float]]
) -> Signal:
    """Stretches of `voice`, with digital silence between them."""
    track = np.zeros(LENGTH)
    for start_s, seconds in turns:
        length = round(seconds * RATE)
        piece = np.resize(np.roll(voice, -random.integers(len(voice))), length)
        fade = signal.windows.tukey(length, 0.02 / seconds)
        track += _late(fit(piece * fade, LENGTH), round(start_s * RATE))
    return track * (SPEECH_RMS / float(voice.std()))


def _room(random: np.random.Generator, t60s_s: Sequence[float] = T60S_SECONDS) -> Signal:
    response = room_response(random.choice(t60s_s), RATE, random.integers(PLACES_IN_A_ROOM))
    return np.asarray(response / np.linalg.norm(response))


def _opening(random: np.random.Generator, kind: str) -> Signal:
    seconds = np.arange(round(1.5 * RATE)) / RATE
    if kind == "ringback":
        return np.asarray(SPEECH_RMS * np.sin(2 * np.pi * np.outer((440, 480), seconds)).sum(0))
    partials = random.uniform(400, 900) * np.array([1, 1.5, 2.76])
    bell = np.sin(2 * np.pi * np.outer(partials, seconds)).sum(0) * np.exp(-4 * seconds)
    return np.asarray(2 * SPEECH_RMS * bell)


def _loudspeaker(random: np.random.Generator, far: Signal, kind: str) -> Signal:
    if kind == "loudspeaker clips":
        limit = random.uniform(1, 2) * SPEECH_RMS
        return far.clip(-limit, limit)
    if kind == "compressor":  # Two to one, above a threshold 6 dB under the speech.
        envelope = np.sqrt(abs(ndimage.uniform_filter1d(far**2, RATE // 20)))
        return np.asarray(far * np.maximum(1, 2 * envelope / SPEECH_RMS) ** -0.5)
    if kind == "gaps between played chunks":  # Of up to 3 ms, after each 0.2 s.
        chunks = far.reshape(-1, RATE // 5)
        gaps = random.integers(3 * RATE // 1000, size=len(chunks))
        far = np.insert(far, np.repeat(np.arange(len(chunks)) * chunks.shape[1], gaps), 0)[:LENGTH]
    drive = random.uniform(0.5, 2)
    return np.asarray(np.tanh(drive * far) / drive)


def _ends(
    random: np.random.Generator, kind: str, talkers: Sequence[Signal]
) -> tuple[Signal, Signal]:
    """Returns far, and the user at far's level."""
    if kind == "music at both ends":
        far_voice, voice = (sources.music(random, LENGTH, RATE) for _ in range(2))
    elif kind == "swelling noise at both ends":
        far_voice, voice = (sources.surf(random, LENGTH, RATE) for _ in range(2))
    elif talkers:
        far_voice, voice = (talkers[i] for i in random.choice(len(talkers), 2, replace=False))
    else:
        pitches_hz = random.permutation([sources.LOW_VOICE_HZ, sources.HIGH_VOICE_HZ])
        far_voice, voice = (sources.speech(random, LENGTH, RATE, hz) for hz in pitches_hz)
    far = _talk(random, far_voice, ((0, 6), FAR_TURNS[1]) if kind == "greeting" else FAR_TURNS)
    if kind in ("ringback", "chime"):
        far += fit(_opening(random, kind), LENGTH)
    turns = {
        "both at once": [*USER_TURNS, (FAR_TURNS[0][0], 2)],
        "ten seconds of double talk first": [(FAR_TURNS[0][0], 10), USER_TURNS[-1]],
    }.get(kind, USER_TURNS)
    return far, _talk(random, far_voice if kind == "one voice at both ends" else voice, turns)


def make_call(kind: str, seed: int, talkers: Sequence[Signal]) -> Call:
    """Without `talkers`, the speech is generated."""
    random = np.random.default_rng([seed, *kind.encode()])
    far, near = _ends(random, kind, talkers)
    faint = kind == "faint user in a live room"
    user_db = (-30, -24) if faint else (-15, -9) if kind == "quiet user" else (-6, 3)
    near *= _gain(random.uniform(*user_db))

    clock = np.arange(LENGTH)
    # Eight times the rate, so that reading between the samples hardly filters them.
    fine = signal.resample_poly(_loudspeaker(random, far, kind), 8, 1)
    played = np.interp(8 * clock * (1 + random.uniform(-5e-5, 5e-5)), np.arange(len(fine)), fine)
    played *= _gain(random.uniform(-12, 3))
    room = _room(random, (0.8,) if faint else T60S_SECONDS)
    delay = round(random.uniform(0.02, 0.25) * RATE)

    def heard(response: Signal, delay_samples: int) -> Signal:
        return _late(signal.oaconvolve(played, response), delay_samples)

    def other_delay() -> int:
        return delay + round(random.uniform(0.02, 0.15) * RATE)

    before = after = heard(room, delay)
    if kind == "delay jumps":
        after = heard(room, other_delay())
    elif kind == "device moves":
        after = heard(_room(random), delay)
    elif kind == "volume changes":
        after = before * _gain(random.choice([-1, 1]) * random.uniform(4, 8))
    elif kind == "two loudspeakers":
        before = after = before + 0.5 * heard(_room(random), other_delay())
    elif kind == "echo in bursts":  # A device's own canceller fails for 0.5 s in every 3.
        before = after = before * ((clock / RATE + random.uniform(0, 3)) % 3 < 0.5)
    elif kind == "far lacks some audio":  # 20 ms in every second.
        far = fit(far[clock % RATE >= RATE // 50], LENGTH)
    elif kind.startswith("headphones"):
        before, after = 0 * before, after * (kind == "headphones unplugged")
    echo = np.where(clock < random.uniform(*CHANGE_S) * RATE, before, after)

    noise = signal.lfilter([1], [1, -0.8], random.standard_normal(LENGTH))
    noise_db = random.uniform(-28, -22) if kind == "noisy room" else random.uniform(-50, -35)
    noise_db -= 15 * faint
    mic = echo + near + noise * (SPEECH_RMS * _gain(noise_db) / noise.std())
    # A microphone that clips does so in one sample of a hundred.
    scale = 1 / np.quantile(abs(mic), 0.99) if kind == "microphone clips" else 1
    case = Case(
        name=f"{kind} {seed}",
        sample_rate=RATE,
        far=far.clip(-1, 1),
        mic=(scale * mic).clip(-1, 1),
        near=scale * near,
        echo=scale * echo,
        talk="dt",
    )
    return Call(case, delay)
