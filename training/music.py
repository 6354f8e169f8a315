"""Music for either end: from games, from a synthesiser, and played on sampled instruments."""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
from scipy import signal
from signals import RATE, Samples, floats

GAMES = ("gunroar", "parsec47", "torus-trooper", "tumiki-fighters")
INSTRUMENTS = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
PIECE_S, PAUSE_S = 20, 2
LENGTH = PIECE_S * RATE

# General MIDI's numbers.
DRUM_CHANNEL = 9
DRUMS = (35, 36, 38, 39, 40, 42, 44, 45, 46, 48, 49, 51, 54)
PIANOS_AND_GUITARS = (0, 0, 1, 2, 4, 24, 25, 26, 27)
PITCHED_PROGRAMS = 112
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10))
TICKS_PER_S = 960  # at mido's default tempo

Event = tuple[float, mido.Message]


def from_games(rate: int) -> list[Samples]:
    pieces = []
    for game in GAMES:
        for path in sorted(Path("/usr/share/games", game).rglob("*.ogg")):
            command = ["ffmpeg", "-v", "error", "-i", str(path), "-ac", "1", "-ar", str(rate)]
            pcm = subprocess.run([*command, "-f", "f32le", "-"], capture_output=True, check=True)
            pieces.append(np.frombuffer(pcm.stdout, np.float32))
    return [piece for piece in pieces if len(piece) > PIECE_S * rate]


def synthesised(random: np.random.Generator) -> Samples:
    """Return notes and drums on a beat: a bare chime, held strings, or a dense piece."""
    samples = np.zeros(LENGTH + 2 * RATE)
    time = np.arange(2 * RATE) / RATE
    beat = int(RATE * random.uniform(0.12, 0.6))
    for _ in range(random.integers(1, 6)):
        notes = random.uniform(55, 500) * 2 ** (random.integers(0, 19, random.integers(1, 9)) / 12)
        partials = np.arange(1, random.integers(2, 20))
        weights = random.random(len(partials)) / partials ** random.uniform(0.3, 2)
        attack_s, decay_s = random.choice([0.003, 0.01, 0.1]), random.uniform(0.08, 1.2)
        envelope = np.exp(-time / decay_s) * -np.expm1(-time / attack_s) * (1 - (time / 2) ** 4)
        vibrato = random.choice([0, 2e-4]) * np.sin(2 * np.pi * 5.5 * time)
        sounds = []
        for note in notes:
            phases = 2 * np.pi * floats(np.outer(note * partials, time + vibrato))
            sounds.append(envelope * ((weights * (note * partials < 7500)) @ np.sin(phases)))
        if random.random() < 0.4:
            hiss = signal.lfilter([1], [1, -random.random()], random.standard_normal(len(time)))
            sounds.append(hiss / hiss.std() * np.exp(-time / random.uniform(0.02, 0.2)))
        for start in range(0, LENGTH, beat * int(random.integers(1, 4))):
            sound = sounds[random.integers(len(sounds))]
            samples[start : start + len(time)] += random.uniform(0.3, 1) * sound
    return floats(samples[:LENGTH])


def sampled(count: int, random: np.random.Generator) -> list[Samples]:
    """Return random pieces for one instrument or for a band, as FluidSynth plays them."""
    track, now = mido.MidiTrack(), 0
    for piece in range(count):
        for at_s, message in sorted(_score(random), key=lambda event: event[0]):
            tick = round((piece * (PIECE_S + PAUSE_S) + at_s) * TICKS_PER_S)
            track.append(message.copy(time=tick - now))
            now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "score.mid"), Path(folder, "sound.raw")
        mido.MidiFile(tracks=[track]).save(score)
        options = ["-niq", "-r", str(RATE), "-T", "raw", "-O", "float", "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, INSTRUMENTS, score], check=True)
        left = np.fromfile(sound, np.float32)[::2]
    return [left[piece * (PIECE_S + PAUSE_S) * RATE :][:LENGTH].copy() for piece in range(count)]


def _score(random: np.random.Generator) -> list[Event]:
    """Return parts that follow the same chords, a bar of eight beats each."""
    beat_s = random.uniform(0.13, 0.45)
    key, scale = random.integers(12), SCALES[random.integers(2)]
    chords = random.integers(7, size=4)
    channels = [*range(random.choice([1, 1, 2, 3, 4]))] + [DRUM_CHANNEL] * (random.random() < 0.45)
    events: list[Event] = []
    for channel in channels:
        familiar = random.random() < 0.4
        program = random.choice(PIANOS_AND_GUITARS if familiar else PITCHED_PROGRAMS)
        drums = channel == DRUM_CHANNEL
        change = mido.Message("program_change", channel=channel, program=0 if drums else program)
        events.append((0, change))
        lowest = 12 * random.integers(3, 6) + key
        voices, beats = random.integers(1, 5), random.choice([1, 2, 4, 8])
        rhythm = (random.random(8) < random.uniform(0.3, 1)) | (np.arange(8) == 0)
        kit = random.choice(DRUMS, (8, 2))
        for beat in range(int(PIECE_S / beat_s)):
            degrees = chords[beat // 8 % 4] + 2 * random.choice(5, voices, replace=False)
            pitched = [lowest + 12 * (degree // 7) + scale[degree % 7] for degree in degrees]
            for note in (kit[beat % 8] if drums else pitched) if rhythm[beat % 8] else ():
                start_s = beat * beat_s + random.uniform(0, 0.015)
                end_s = min(start_s + beats * beat_s * random.uniform(0.6, 1), PIECE_S + 0.5)
                strike = mido.Message(
                    "note_on", channel=channel, note=note, velocity=random.integers(55, 115)
                )
                events += [(start_s, strike), (end_s, strike.copy(velocity=0))]
    return events
