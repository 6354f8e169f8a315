"""Synthetic voices, as a voice agent plays them: Piper's neural ones, and eSpeak's."""

import io
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import onnxruntime
import soundfile
from huggingface_hub import hf_hub_download
from scipy import signal
from signals import Samples, floats

NEURAL_VOICES = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")
VOICES_REVISION = "787e2bde51f316fdd6727dbe37b765f37c766413"
ESPEAK_VOICES = ("en-gb", "en-gb-scotland+f3", "en-029+m3", "de", "fr+f2", "es+m2")
TEXT = Path("/usr/share/common-licenses/Apache-2.0")  # any long English text will do
PHRASES_EACH = 16


def synthetic_voices(rate: int) -> list[Samples]:
    """Return one recording of each voice. The neural ones come twice, to be picked more often."""
    clauses = re.split(r"(?<=[,.;:]) ", " ".join(TEXT.read_text().split()))
    phrases = [clause for clause in clauses if 25 < len(clause) < 90 and "/" not in clause]
    texts = [(2 * phrases)[i * 7 :][:PHRASES_EACH] for i in range(len(ESPEAK_VOICES))]
    spoken = [neural(name, text, rate) for name, text in zip(NEURAL_VOICES, texts, strict=False)]
    return 2 * spoken + [
        _espeak(v, text, rate) for v, text in zip(ESPEAK_VOICES, texts, strict=True)
    ]


def _run_espeak(*arguments: str) -> bytes:
    return subprocess.run(["espeak-ng", *arguments], capture_output=True, check=True).stdout


def _espeak(voice: str, phrases: list[str], rate: int) -> Samples:
    samples, given = soundfile.read(
        io.BytesIO(_run_espeak("-v", voice, "--stdout", " ".join(phrases)))
    )
    return floats(signal.resample_poly(samples, rate, given))


def _download(path: str) -> str:
    return str(hf_hub_download("rhasspy/piper-voices", path, revision=VOICES_REVISION))


def neural(name: str, phrases: list[str], rate: int) -> Samples:
    locale, speaker, quality = name.split("-")
    path = f"{locale[:2]}/{locale}/{speaker}/{quality}/{name}.onnx"
    config = json.loads(Path(_download(path + ".json")).read_text())
    onnxruntime.disable_telemetry_events()
    onnxruntime.set_seed(1)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(_download(path), options)
    ids, noise = config["phoneme_id_map"], config["inference"]
    scales = floats([noise["noise_scale"], noise["length_scale"], noise["noise_w"]])
    parts = []
    for phrase in phrases:
        sounds = _run_espeak("-q", "--ipa", "-v", config["espeak"]["voice"], phrase).decode()
        known = [sound for sound in " ".join(sounds.split()) + "." if sound in ids]
        # The model wants a start, a pad after every sound, and an end.
        tokens = [ids[symbol][0] for symbol in "_".join(["^", *known, "$"])]
        inputs = {"input": np.array([tokens]), "input_lengths": np.array([len(tokens)])}
        parts.append(model.run(None, inputs | {"scales": scales})[0].ravel())
    return floats(signal.resample_poly(np.concatenate(parts), rate, config["audio"]["sample_rate"]))
