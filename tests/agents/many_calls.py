"""Holds seeded telephone calls in Pipecat and LiveKit, and counts what went wrong.

A call has a greeting and three answers, of which the user interrupts the first two.
"""

import argparse
import dataclasses
import functools
import json
import logging
import statistics
import time
from pathlib import Path

import conftest  # noqa: F401  It finds the examples, and turns telemetry off.
import livekit_room
import numpy as np
import soundfile
import twilio_call
import virtual_time
from conversation import Answer, Interruption
from loguru import logger
from room import NOISE_RMS, SPEECH_RMS, Line, Room, resample, to_pcm

FRAMEWORKS = ["pipecat", "livekit"]
LINE_RATE = 8000
USER_S = 1.5
STOPS_WITHIN_S = 1.5  # Of the user's first sound. A later stop is a miss.
OWN_STOP_AFTER_S = USER_S + 0.5  # From then on, a stop is no longer the user's doing.
LEAK_S = 0.5
FRAME_S = 0.02


@functools.cache
def read(path, rate):
    samples, file_rate = soundfile.read(path, always_2d=True)
    return resample(samples[:, 0], file_rate, rate)


def telephone_band(signal):
    frequencies = np.fft.rfftfreq(2 * len(signal), 1 / LINE_RATE)
    gain = np.interp(frequencies, [150, 300, 3400, 3800], [0, 1, 1, 0])
    return np.fft.irfft(np.fft.rfft(signal, 2 * len(signal)) * gain)[: len(signal)]


@functools.cache
def phrase_starts(path, seconds):
    """Times at which sound follows a pause, and fills most of the next second."""
    frame = round(FRAME_S * LINE_RATE)
    speech = telephone_band(read(path, LINE_RATE))
    levels = speech[: len(speech) // frame * frame].reshape(-1, frame).std(axis=1)
    loud = levels > 0.1 * speech.std()
    return [
        at * FRAME_S
        for at in range(3, len(loud) - round(seconds / FRAME_S))
        if loud[at] and not loud[at - 3 : at].any() and loud[at : at + 50].mean() > 0.7
    ]


@dataclasses.dataclass(frozen=True)
class Recorded:
    path: Path = None
    from_s: float = 0
    seconds: float = USER_S
    gain: float = 1

    def speech(self, rate):
        speech = read(self.path, rate)[round(self.from_s * rate) :][: round(self.seconds * rate)]
        if isinstance(self, Interruption):
            speech = telephone_band(speech)
        return speech * (self.gain * SPEECH_RMS / speech.std())


@dataclasses.dataclass(frozen=True)
class RecordedAnswer(Recorded, Answer):
    pass


@dataclasses.dataclass(frozen=True)
class RecordedInterruption(Recorded, Interruption):
    pass


def draw_script(random, voice, talker, round_trip_s):
    def answer(at_s, seconds):
        from_s = random.choice(phrase_starts(voice, seconds))
        return RecordedAnswer(at_s, seconds, from_s, voice)

    script = [answer(random.uniform(0.3, 1), 4)]
    at_s = script[0].at_s + 4 + round_trip_s + random.uniform(0.5, 1)
    gain = 10 ** (random.uniform(-6, 3) / 20)
    for _ in range(2):
        script.append(answer(at_s, 6))
        at_s += round_trip_s + random.uniform(0.7, 2.5)
        from_s = random.choice(phrase_starts(talker, USER_S))
        script.append(RecordedInterruption(at_s, "", talker, from_s, gain=gain))
        at_s += USER_S + random.uniform(1.2, 1.6)
    return [*script, answer(at_s, 2)]


def hold(framework, seed, arguments):
    random = np.random.default_rng(seed)
    voice, talker, room_path = (
        files[random.integers(len(files))]
        for files in (arguments.voices, arguments.talkers, arguments.rooms)
    )
    line = Line(LINE_RATE, one_way_s=random.uniform(0.05, 0.35), mu_law=True)
    script = draw_script(random, voice, talker, 2 * line.one_way_s)
    response = telephone_band(np.pad(read(room_path, LINE_RATE), (40, 0))[:LINE_RATE])
    far = read(voice, LINE_RATE)[: 10 * LINE_RATE]
    echo = np.fft.irfft(np.fft.rfft(far) * np.fft.rfft(response, len(far)))
    echo_db = random.uniform(-15, 0)
    response *= 10 ** (echo_db / 20) * far.std() / echo.std()

    rate = LINE_RATE if framework == "pipecat" else livekit_room.RATE
    room = Room(line, out_rate=rate, in_rate=rate, echo_path=response)
    if arguments.leaks:
        leaks = [
            a.at_s + 2 * line.one_way_s + random.uniform(0.2, 0.6) for a in (script[0], script[-1])
        ]
        room.echo_gain = lambda now: any(0 < now - at_s < LEAK_S for at_s in leaks)
    options = {"cancel": not arguments.without, "gate": arguments.gate}
    if framework == "pipecat":
        rates = (16000, 24000) if seed % 2 else (LINE_RATE, LINE_RATE)
        lag_s = twilio_call.jitter(random.uniform(0, 0.01), seed)
        call = twilio_call.call(room, script, rates=rates, lag_s=lag_s, **options)
    else:
        before = to_pcm(NOISE_RMS * random.standard_normal(2 * rate))
        pre_connect = (script[0].at_s + random.uniform(-0.2, 0.5), before) if seed % 2 else None
        call = livekit_room.call(room, script, pre_connect=pre_connect, **options)
    outcome = virtual_time.run(call)
    users = [event.at_s for event in script if isinstance(event, Interruption)]
    return {
        "voice": voice.stem,
        "talker": talker.stem,
        "room": room_path.stem,
        "round_trip_s": 2 * line.one_way_s,
        "echo_db": echo_db,
        "answers_at": [event.at_s for event in script if isinstance(event, Answer)],
        "user_at": users,
        "stopped_at": outcome.stopped_at,
    }


def judge(call):
    """Returns whether the agent stopped by itself, and how soon it stopped for each user.

    That is None for a miss. An answer that had already stopped cannot be interrupted.
    """
    own = [
        stop
        for stop in call["stopped_at"]
        if not any(0 < stop - user < OWN_STOP_AFTER_S for user in call["user_at"])
    ]
    waits = []
    for user in call["user_at"]:
        began = max(at for at in call["answers_at"] if at < user)
        if not any(began < stop <= user for stop in own):
            after = [stop - user for stop in call["stopped_at"]]
            waits.append(next((wait for wait in after if 0 < wait < STOPS_WITHIN_S), None))
    return bool(own), waits


def summary(framework, calls):
    verdicts = {call["seed"]: judge(call) for call in calls}
    own = [seed for seed, (stopped, _) in verdicts.items() if stopped]
    waits = [(seed, wait) for seed, (_, waits) in verdicts.items() for wait in waits]
    missed = [seed for seed, wait in waits if wait is None]
    heard = [wait for _, wait in waits if wait is not None] or [float("nan")]
    return (
        f"{framework}: stopped by itself in {len(own)} of {len(calls)} calls (seeds {own}), "
        f"missed {len(missed)} of {len(waits)} interruptions (seeds {missed}), "
        f"and stopped after a median of {statistics.median(heard):.2f} s"
    )


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    for name, content in [
        ("voices", "the agent's speech, at least 15 s a file"),
        ("talkers", "the users' speech"),
        ("rooms", "impulse responses"),
    ]:
        parser.add_argument(
            f"--{name}", type=Path, nargs="+", required=True, help=f"folders of {content}"
        )
    parser.add_argument("--calls", type=int, default=200, help="in each framework")
    parser.add_argument("--only", choices=FRAMEWORKS)
    parser.add_argument("--cpu-minutes", type=float, default=float("inf"), help="stop after these")
    parser.add_argument("--gate", action="store_true", help="gate the voice detector")
    parser.add_argument(
        "--leaks",
        action="store_true",
        help="the caller has a canceller, which leaks for 0.5 s in the first and the last answer",
    )
    parser.add_argument("--without", action="store_true", help="leave unecho out")
    parser.add_argument(
        "--results",
        type=Path,
        help="a file with a line for each call. A rerun goes on from its end",
    )
    arguments = parser.parse_args(argv)
    for name in ("voices", "talkers", "rooms"):
        folders = getattr(arguments, name)
        files = [path for folder in folders for path in sorted(folder.glob("*"))]
        files = [path for path in files if path.suffix in (".flac", ".wav", ".ogg", ".opus")]
        if name != "rooms":
            seconds = 6 if name == "voices" else USER_S
            files = [path for path in files if phrase_starts(path, seconds)]
        if not files:
            parser.error(f"--{name}: no usable audio in {', '.join(map(str, folders))}")
        setattr(arguments, name, files)

    results = arguments.results
    frameworks = [arguments.only] if arguments.only else FRAMEWORKS
    lines = results.read_text().splitlines() if results and results.exists() else []
    calls = {(call["framework"], call["seed"]): call for call in map(json.loads, lines)}
    wanted = [(framework, seed) for seed in range(arguments.calls) for framework in frameworks]
    for framework, seed in wanted:
        if (framework, seed) not in calls and time.process_time() < 60 * arguments.cpu_minutes:
            call = {"framework": framework, "seed": seed, **hold(framework, seed, arguments)}
            calls[framework, seed] = call
            if results:
                with results.open("a") as file:
                    print(json.dumps(call), file=file)
    for framework in frameworks:
        held = [calls[key] for key in wanted if key[0] == framework and key in calls]
        print(summary(framework, held))


if __name__ == "__main__":
    logger.disable("pipecat")
    logging.getLogger("livekit.agents").setLevel(logging.ERROR)
    main()
