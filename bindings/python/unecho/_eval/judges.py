"""A voice agent's ears: Whisper and Silero's voice detector. They need the extra `unecho[asr]`."""

import dataclasses
import re
from collections.abc import Callable

import numpy as np

from unecho._eval.cases import Signal

SAMPLE_RATE = 16000  # Of both models.
SHORTEST_VOICE_MS = 200  # An agent would not stop for less.
RECOGNISER_RMS = 0.05  # Every clip is brought to this, so that a canceller's gain does not count.
MOST_TOKENS = 100  # Enough for 10 s of speech. It ends the loops that Whisper falls into on noise.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Judges:
    """Signals are at `SAMPLE_RATE`."""

    transcribe: Callable[[Signal], list[str]]
    count_errors: Callable[[list[str], list[str]], int]  # Takes the true words first.
    hears_voice: Callable[[Signal], bool]


def words_of(text: str) -> list[str]:
    """Without case and punctuation."""
    return re.findall(r"\w+(?:'\w+)*", text.lower())


def load_judges(model: str) -> Judges:
    """`model` is a Whisper model's folder, or its name on the Hugging Face hub."""
    import jiwer
    import silero_vad
    import torch
    import transformers

    transformers.logging.set_verbosity_error()
    processor = transformers.WhisperProcessor.from_pretrained(model)
    whisper = transformers.WhisperForConditionalGeneration.from_pretrained(model)
    # An English-only model refuses to be told its language.
    multilingual = getattr(whisper.generation_config, "is_multilingual", False)
    language = {"language": "en"} if multilingual else {}
    detector = silero_vad.load_silero_vad(onnx=True)

    def transcribe(track: Signal) -> list[str]:
        if not track.std():
            return []
        clip = (track * RECOGNISER_RMS / track.std()).astype(np.float32)
        features = processor(clip, sampling_rate=SAMPLE_RATE, return_tensors="pt").input_features
        # Timestamps keep Whisper going past a pause.
        tokens = whisper.generate(
            features, return_timestamps=True, max_new_tokens=MOST_TOKENS, **language
        )
        return words_of(processor.decode(tokens[0], skip_special_tokens=True))

    def count_errors(truth: list[str], heard: list[str]) -> int:
        edits = jiwer.process_words(" ".join(truth), " ".join(heard))
        return int(edits.substitutions + edits.deletions + edits.insertions)

    def hears_voice(track: Signal) -> bool:
        samples = torch.tensor(track, dtype=torch.float32)
        stretches = silero_vad.get_speech_timestamps(
            samples, detector, sampling_rate=SAMPLE_RATE, min_speech_duration_ms=SHORTEST_VOICE_MS
        )
        return len(stretches) > 0

    return Judges(transcribe=transcribe, count_errors=count_errors, hears_voice=hears_voice)
