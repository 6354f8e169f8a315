"""Writes the examples' text in Piper's voices to a folder, once. It needs the network."""

import os
import re
import sys
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
sys.path.insert(0, str(Path(__file__).parents[2] / "examples/agents"))
sys.path.insert(0, str(Path(__file__).parents[2] / "training"))

import soundfile
import voices
from conversation import TEXT
from signals import RATE

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for name in voices.NEURAL_VOICES:
    if not (path := folder / f"{name}.flac").exists():
        speech = voices.neural(name, re.split(r"(?<=\.) ", TEXT), RATE)
        soundfile.write(path, 0.9 * speech / abs(speech).max(), RATE)
