"""Measures of an output that lines up with its case's microphone."""

import warnings

import numpy as np
import onnxruntime
import pesq
from pystoi import stoi
from scipy import ndimage, signal
from speechmos import aecmos

from unecho._eval.cases import Case, Signal, resample

ERLE = "ERLE dB"
TRUE_ERLE = "true ERLE dB"
PESQ = "PESQ"
STOI = "STOI"
AECMOS_ECHO = "AECMOS echo"
AECMOS_OTHER = "AECMOS other"
VOICE = "voice kept dB"

SCORING_RATE = 16000  # Wide-band PESQ and the AECMOS model are defined at this rate.
SHORTEST_SECONDS = 1  # STOI needs 0.4 s of speech, and the AECMOS model a few frames more.
AECMOS_SAMPLES = 20 * SCORING_RATE - 1  # The model's limit. The end of a longer clip is scored.
PESQ_SAMPLES = 20 * SCORING_RATE  # The reference code overruns its arrays past 50 utterances.
CURVE_WINDOW_SECONDS = 1.0  # Long enough to bridge the pauses between words.
ONNX_ERRORS_ONLY = 3  # The model misstates its output's shape, which draws a warning on each run.
ENERGY_FLOOR = 1e-12  # Keeps silence finite; below one step of 16-bit audio.


def ratio_db(top: Signal, bottom: Signal) -> float:
    return float(
        10 * np.log10((np.sum(top**2) + ENERGY_FLOOR) / (np.sum(bottom**2) + ENERGY_FLOOR))
    )


def echo_and_residual(case: Case, out: Signal) -> tuple[Signal, Signal]:
    """The two sides of true ERLE where the near end is known, and otherwise those of ERLE."""
    if case.near is None or case.echo is None or case.talk == "st":
        return case.mic, out
    return case.echo, out - case.near


def erle_curve_db(case: Case, out: Signal) -> Signal:
    """(True) ERLE in a window about each sample."""
    window = round(CURVE_WINDOW_SECONDS * case.sample_rate)
    echo, residual = (
        np.maximum(ndimage.uniform_filter1d(track**2, window, mode="constant"), ENERGY_FLOOR)
        for track in echo_and_residual(case, out)
    )
    return np.asarray(10 * np.log10(echo / residual))


def speech_quality(near: Signal, out: Signal) -> dict[str, float]:
    """Wide-band PESQ and STOI of signals at `SCORING_RATE`."""
    pieces = -(-len(near) // PESQ_SAMPLES)
    scores = []
    for clean, heard in zip(np.array_split(near, pieces), np.array_split(out, pieces), strict=True):
        if not clean.any():
            continue
        try:
            scores.append(pesq.pesq(SCORING_RATE, clean, heard, "wb") if heard.any() else 1.0)
        except pesq.NoUtterancesError:
            warnings.warn("PESQ found no speech in a stretch of the near end", stacklevel=1)
    quality = {PESQ: float(np.mean(scores))} if scores else {}
    return quality | {STOI: float(stoi(near, out, SCORING_RATE))}


def _voice_kept_db(voice: Signal, out: Signal) -> float:
    """The voice's magnitude spectrogram over the output's error in it, so phase does not count."""
    clean, heard = (np.abs(signal.stft(track, nperseg=512)[2]) for track in (voice, out))
    return ratio_db(clean, heard - clean)


def _aecmos(case: Case, out: Signal) -> dict[str, float]:
    tracks = {"lpb": case.far, "mic": case.mic, "enh": out}
    clips = {key: x[-AECMOS_SAMPLES:].clip(-1, 1).astype(np.float32) for key, x in tracks.items()}
    onnxruntime.set_default_logger_severity(ONNX_ERRORS_ONLY)
    onnxruntime.disable_telemetry_events()  # For builds that do not read ORT_DISABLE_TELEMETRY.
    # onnxruntime 1.20 cannot load speechmos's model for unknown talk.
    result = aecmos.run(clips, SCORING_RATE, talk_type=case.talk or "dt")
    return {AECMOS_ECHO: result["echo_mos"], AECMOS_OTHER: result["deg_mos"]}


def score(case: Case, out: Signal) -> dict[str, float]:
    """Every measure that the case allows. Higher is better for all."""
    if len(out) < SHORTEST_SECONDS * case.sample_rate:
        raise ValueError(f"{case.name} is too short to score: it needs {SHORTEST_SECONDS} s")
    out = resample(out, case.sample_rate, SCORING_RATE)
    case = case.at_rate(SCORING_RATE)
    scores = {ERLE: ratio_db(case.mic, out)}
    if case.talk == "nst":
        scores[VOICE] = _voice_kept_db(case.mic, out)
    if case.near is not None and case.talk == "dt":
        scores[TRUE_ERLE] = ratio_db(*echo_and_residual(case, out))
    if case.near is not None and case.talk != "st":
        scores |= speech_quality(case.near, out)
    return scores | _aecmos(case, out)
