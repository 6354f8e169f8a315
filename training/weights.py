"""The network's weights: one flat array here, and a C++ source file in the library."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.float32]

BANDS = 32
BAND_CUES = 21
FRAME_CUES = 7
UNITS = 16
CONTEXT_UNITS = 24
# The members of NetworkWeights, in order.
SHAPES = {
    "input": (BAND_CUES, UNITS),
    "input_bias": (UNITS, BANDS),
    "context_cell": (BANDS // 8 * UNITS + FRAME_CUES + CONTEXT_UNITS + 1, 2 * CONTEXT_UNITS),
    "context_out": (CONTEXT_UNITS + 1, 3 * UNITS),
    "cell": (3 * UNITS, 2 * UNITS),
    "hidden": (2 * UNITS, UNITS),
    "output": (UNITS + 1, 2),
}


def random_weights(seed: int) -> Weights:
    random = np.random.default_rng(seed)
    layers = {name: random.normal(0, shape[0] ** -0.5, shape) for name, shape in SHAPES.items()}
    layers["input_bias"] *= 0
    # Gates start out with a range of time constants.
    layers["context_cell"][-1, :CONTEXT_UNITS] = np.linspace(-5, 1, CONTEXT_UNITS)
    layers["context_out"][-1, :UNITS] = np.linspace(-4, 1, UNITS)
    return np.concatenate([layer.ravel() for layer in layers.values()], dtype=np.float32)


def read_source(path: Path) -> Weights:
    return np.array(re.findall(r"(-?\d+\.\d+)F", path.read_text()), np.float32)


def write_source(weights: Weights, path: Path) -> None:
    lines = [
        "// Made by training/train.py. docs/training.md credits the speech that it learnt from.",
        '#include "separate/source/network.hpp"',
        "",
        "// clang-format off",
        "const unecho::NetworkWeights unecho::kTrainedWeights{",
    ]
    values = iter(weights)
    for name, (rows, columns) in SHAPES.items():
        lines.append(f".{name} = {{{{")
        for _ in range(rows):
            lines.append("{" + ",".join(f"{next(values):.4f}F" for _ in range(columns)) + "},")
        lines.append("}},")
    path.write_text("\n".join([*lines, "};", "// clang-format on", ""]))
