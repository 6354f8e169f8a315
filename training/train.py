"""Trains the source model's network for one round. `./dev train` sets it up and runs it."""

import argparse
import subprocess
from pathlib import Path

import native
import numpy as np
import weights
from simulate import Simulator
from sources import load_pieces, load_voices

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "src/separate/source/trained_weights.cpp"
BUILD = ROOT / "build/train"
LIBRARY = BUILD / "training/libunecho_training.so"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--from-scratch", action="store_true", help="start from random weights")
    parser.add_argument("--first-seed", type=int, default=0, help="of the simulated calls")
    parser.add_argument("--calls", type=int, default=1500)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--rate", type=float, default=0.004, help="the highest learning rate")
    args = parser.parse_args()

    if args.from_scratch:
        weights.write_source(weights.random_weights(seed=1), SOURCE)
    subprocess.run(["cmake", "--build", BUILD, "--target", "unecho_training"], check=True)

    voices, pieces = load_voices(), load_pieces()
    calls = np.stack(
        [
            native.record(
                LIBRARY, Simulator(voices, pieces, native.CALL_SAMPLES, seed).call(), seed
            )
            for seed in range(args.first_seed, args.first_seed + args.calls)
        ]
    )
    values = weights.read_source(SOURCE)
    native.fit(LIBRARY, values, calls, args.steps, args.rate)
    weights.write_source(values, SOURCE)


if __name__ == "__main__":
    main()
