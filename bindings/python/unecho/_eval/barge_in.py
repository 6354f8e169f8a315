"""Measures what a voice agent needs: to understand a user who interrupts, and not to hear itself.

Clean talkers are mixed into real far-end single talk, so the echo is real and the voice is known.
"""

import csv
import dataclasses
import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from pystoi import stoi
from scipy import signal
from tqdm import tqdm

from unecho._eval.cancellers import CANCELLERS
from unecho._eval.cases import Case, Signal, find_case_folders, read_case_folder, read_mono
from unecho._eval.judges import SAMPLE_RATE, Judges
from unecho._eval.report import markdown_table, write_text

MICROPHONE = "Microphone"
LEVELS_DB = (0, -10)  # The talker over the echo.
LEAD_SAMPLES = 4 * SAMPLE_RATE  # The far end talks alone first, as an agent does.
SHORTEST_VOICE_SAMPLES = 2 * SAMPLE_RATE
LONGEST_VOICE_SAMPLES = 10 * SAMPLE_RATE
# With less echo over the background, the quieter talker would be lost in noise, not in echo.
LEAST_ECHO_OVER_BACKGROUND_DB = 14
BACKGROUND_BLOCK_SAMPLES = SAMPLE_RATE // 10
BACKGROUND_QUANTILE = 0.05
RUMBLE_HZ = 100  # What lies below would count in a level without masking any word.
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Trial:
    """One canceller's output for one talker at one level in one recording."""

    case: str
    talker: str
    level_db: int
    canceller: str
    words: int
    word_errors: int
    stoi: float


def _without_rumble(track: Signal) -> Signal:
    high_pass = signal.butter(4, RUMBLE_HZ, "high", fs=SAMPLE_RATE, output="sos")
    return np.asarray(signal.sosfiltfilt(high_pass, track))


def read_recordings(roots: Sequence[Path]) -> list[Case]:
    """The cases of far-end single talk in `roots`."""
    folders = dict.fromkeys(path.resolve() for root in roots for path in find_case_folders(root))
    cases = (read_case_folder(folder) for folder in folders)
    recordings = [case.at_rate(SAMPLE_RATE) for case in cases if case.talk == "st"]
    if not recordings:
        raise ValueError("there is no far-end single talk: such a case's name starts with st-")
    return recordings


def read_talkers(folder: Path) -> dict[str, Signal]:
    talkers = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in AUDIO_SUFFIXES:
            voice = read_mono(path, SAMPLE_RATE)[0][:LONGEST_VOICE_SAMPLES]
            if len(voice) < SHORTEST_VOICE_SAMPLES or not voice[:SHORTEST_VOICE_SAMPLES].any():
                seconds = SHORTEST_VOICE_SAMPLES // SAMPLE_RATE
                raise ValueError(f"{path} must last {seconds} s, and have sound in that time")
            talkers[path.name] = _without_rumble(voice)
    if not talkers:
        raise ValueError(f"{folder} holds no talker: a file ending in {', '.join(AUDIO_SUFFIXES)}")
    return talkers


def _takes_a_talker(case: Case) -> bool:
    """Whether the recording is long enough, and its echo stands clear of its background."""
    if len(case.mic) < LEAD_SAMPLES + SHORTEST_VOICE_SAMPLES:
        return False
    whole = len(case.mic) - len(case.mic) % BACKGROUND_BLOCK_SAMPLES
    blocks, filtered = (
        track[:whole].reshape(-1, BACKGROUND_BLOCK_SAMPLES)
        for track in (case.mic, _without_rumble(case.mic))
    )
    powers = filtered.var(axis=1)[blocks.any(axis=1)]  # A mute is no background.
    least = 10 ** (LEAST_ECHO_OVER_BACKGROUND_DB / 10)
    return bool(len(powers) and powers.mean() >= least * np.quantile(powers, BACKGROUND_QUANTILE))


def mix(case: Case, voice: Signal, level_db: float) -> Case:
    """`voice` must fit after the lead. Its level is set against the whole recording's."""
    gain = 10 ** (level_db / 20) * _without_rumble(case.mic).std() / voice.std()
    mic = case.mic.copy()
    mic[LEAD_SAMPLES : LEAD_SAMPLES + len(voice)] += gain * voice
    mic /= max(1, np.abs(mic).max())  # The peers take 16 bits, which must not clip.
    return Case(name=case.name, sample_rate=SAMPLE_RATE, far=case.far, mic=mic, talk="dt")


def _outputs(case: Case, names: Sequence[str]) -> dict[str, Signal]:
    cancellers = (CANCELLERS[name] for name in names)
    return {MICROPHONE: case.mic} | {label: run(case).out for label, run in cancellers}


def _trials(
    case: Case, talker: str, voice: Signal, names: Sequence[str], judges: Judges
) -> Iterator[Trial]:
    voice = voice[: len(case.mic) - LEAD_SAMPLES]
    truth = judges.transcribe(voice)
    if not truth:
        raise ValueError(f"the recogniser finds no word in the talker {talker}")
    for level_db in LEVELS_DB:
        for label, out in _outputs(mix(case, voice, level_db), names).items():
            heard = out[LEAD_SAMPLES : LEAD_SAMPLES + len(voice)]
            errors = judges.count_errors(truth, judges.transcribe(heard))
            yield Trial(
                case=case.name,
                talker=talker,
                level_db=level_db,
                canceller=label,
                words=len(truth),
                word_errors=min(errors, len(truth)),  # One runaway transcript must not decide.
                stoi=float(stoi(voice, heard, SAMPLE_RATE)),
            )


def _row(title: str, values: Sequence[float], decimals: int, *, best_is_least: bool) -> list[str]:
    """The microphone's value comes first, and does not compete."""
    best = (min if best_is_least else max)(values[1:])
    microphone, *cells = (f"{value:.{decimals}f}" for value in values)
    return [title, microphone, *(f"**{x}**" if x == f"{best:.{decimals}f}" else x for x in cells)]


def _summarise(alarms: Sequence[Mapping[str, bool]], trials: Sequence[Trial]) -> str:
    labels = list(alarms[0])
    counts = [sum(alarm[label] for alarm in alarms) for label in labels]
    rows = [_row(f"False interruptions ({len(alarms)} recordings)", counts, 0, best_is_least=True)]
    for level_db in LEVELS_DB if trials else ():
        columns = [
            [trial for trial in trials if (trial.level_db, trial.canceller) == (level_db, label)]
            for label in labels
        ]
        words = sum(trial.words for trial in columns[0])
        errors = [100 * sum(trial.word_errors for trial in column) / words for column in columns]
        means = [sum(trial.stoi for trial in column) / len(column) for column in columns]
        title = f"Talker at {level_db} dB"
        rows += [
            _row(f"{title}: word errors, % ({words} words)", errors, 1, best_is_least=True),
            _row(f"{title}: STOI ({len(columns[0])} mixtures)", means, 2, best_is_least=False),
        ]
    return markdown_table(["Measure", *labels], rows)


def _as_csv(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def measure(
    recordings: Sequence[Case],
    talkers: Mapping[str, Signal],
    names: Sequence[str],
    judges: Judges,
    *,
    talkers_each: int,
    out: Path | None,
) -> str:
    """Returns the summary, and writes it to `out` with the figures behind it."""
    if out:
        out.mkdir(parents=True, exist_ok=True)  # Fails now rather than after the work.
    turns = itertools.cycle(talkers.items())
    alarms: list[dict[str, bool]] = []
    trials: list[Trial] = []
    for case in tqdm(recordings, unit="case", disable=None):
        alarms.append({label: judges.hears_voice(x) for label, x in _outputs(case, names).items()})
        if _takes_a_talker(case):
            for talker, voice in itertools.islice(turns, min(talkers_each, len(talkers))):
                trials += _trials(case, talker, voice, names, judges)
    summary = _summarise(alarms, trials)
    if out:
        write_text(out / "summary.md", summary)
        columns = [field.name for field in dataclasses.fields(Trial)]
        write_text(out / "words.csv", _as_csv(columns, [dataclasses.astuple(x) for x in trials]))
        fired = [
            [case.name, *map(int, alarm.values())]
            for case, alarm in zip(recordings, alarms, strict=True)
        ]
        write_text(out / "interruptions.csv", _as_csv(["case", *alarms[0]], fired))
    return summary
