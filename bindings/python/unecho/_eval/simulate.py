"""Simulates a call as the paper does: a clipping loudspeaker in an image-method room."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pyroomacoustics
from scipy import signal
from scipy.io import wavfile

from unecho._audio_files import replacing
from unecho._eval import sources
from unecho._eval.cases import Case, Signal, find_track, fit, read_mono

ROOM_METRES = (5.0, 4.0, 3.0)  # A small office. The paper does not give its room.
LOUDSPEAKER_TO_MIC_METRES = 0.5
PEAK = 0.9  # Of a generated source, and the most that the microphone may hear.
ECHO_OVER_FAR_DB = -17  # As in the authors' simulations: the paper's methods depend on level.
TRACKS = ("far", "mic", "near", "echo")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scene:
    """The defaults are the paper's."""

    t60_seconds: float = 0.3
    clip: float = 0.2  # The loudspeaker's limit, as a share of far's peak.
    ser_db: float = 0
    snr_db: float = 60
    delay_ms: float = 0
    seed: int = 0


def _random(seed: int, purpose: str) -> np.random.Generator:
    """A stream for each purpose, so that changing one setting leaves the rest of a call alone."""
    return np.random.default_rng([seed, *purpose.encode()])


def make_source(source: str, role: str, length: int, sample_rate: int, seed: int) -> Signal:
    """`source` is "speech", "music", "none" or a file's name; `role` is "far" or "near"."""
    if source == "none":
        return np.zeros(length)
    if source == "music":
        track = sources.music(_random(seed, role), length, sample_rate)
    elif source == "speech":
        pitch_hz = sources.LOW_VOICE_HZ if role == "far" else sources.HIGH_VOICE_HZ
        track = sources.speech(_random(seed, role), length, sample_rate, pitch_hz)
    else:
        return fit(read_mono(Path(source), sample_rate)[0], length)
    return np.asarray(track * PEAK / np.abs(track).max())


@functools.cache
def room_response(t60_seconds: float, sample_rate: int, seed: int) -> Signal:
    """The walls' absorption comes from Sabine's formula, and the positions from the seed."""
    absorption, order = pyroomacoustics.inverse_sabine(t60_seconds, ROOM_METRES)
    room = pyroomacoustics.ShoeBox(
        ROOM_METRES, sample_rate, materials=pyroomacoustics.Material(absorption), max_order=order
    )
    random = _random(seed, "room")
    loudspeaker = np.multiply(ROOM_METRES, random.uniform(0.3, 0.7, 3))
    bearing = random.uniform(0, 2 * np.pi)
    direction = np.array([np.cos(bearing), np.sin(bearing), 0])
    room.add_source(loudspeaker)
    room.add_microphone(loudspeaker + LOUDSPEAKER_TO_MIC_METRES * direction)
    room.compute_rir()
    return np.asarray(room.rir[0][0], dtype=np.float64)


def _scaled(track: Signal, reference: Signal, ratio_db: float) -> Signal:
    """`track` at `ratio_db` above `reference`, unless one of them is silent."""
    if not track.any() or not reference.any():
        return track
    return np.asarray(
        track * 10 ** (ratio_db / 20) * np.linalg.norm(reference) / np.linalg.norm(track)
    )


def with_noise(case: Case, snr_db: float, seed: int) -> Case:
    """Adds white Gaussian noise to the microphone, `snr_db` below what it hears."""
    noise = _random(seed, "noise").standard_normal(len(case.mic))
    return dataclasses.replace(case, mic=case.mic + _scaled(noise, case.mic, -snr_db))


def simulate(*, far: Signal, near: Signal, sample_rate: int, scene: Scene) -> Case:
    limit = scene.clip * np.abs(far).max()
    response = room_response(scene.t60_seconds, sample_rate, scene.seed)
    delay = round(scene.delay_ms * sample_rate / 1000)
    echo = np.pad(signal.fftconvolve(far.clip(-limit, limit), response), (delay, 0))[: len(far)]
    echo = _scaled(echo, far, ECHO_OVER_FAR_DB)
    near = _scaled(near, echo, scene.ser_db)
    if not (near + echo).any():
        raise ValueError("the microphone would hear nothing: no near end, and no echo in that time")
    gain = min(1, PEAK / np.abs(near + echo).max())
    case = Case(
        name="simulation",
        sample_rate=sample_rate,
        far=far,
        mic=gain * (near + echo),
        near=gain * near,
        echo=gain * echo,
        talk="dt" if near.any() else "st",
    )
    return with_noise(case, scene.snr_db, scene.seed)


def write_case(case: Case, folder: Path) -> None:
    for stem in TRACKS:
        if existing := find_track(folder, stem):
            raise FileExistsError(f"{existing} exists: name a new folder")
    for stem in TRACKS:
        path = folder / f"{stem}.wav"
        with replacing(path) as draft:
            wavfile.write(draft, case.sample_rate, getattr(case, stem).astype(np.float32))
