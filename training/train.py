"""Trains the network, and rewrites its weights. `./dev train` sets it up and runs it.

The network steers the filter whose error it judges, so it must learn from its own behaviour. Each
round learns from the latest calls, while a second process simulates new ones with the weights so
far. A run that is stopped goes on from its last whole round.
"""

import argparse
import copy
import multiprocessing
import os
import pickle
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import corpus
import failures
import numpy as np
import resemblance
import torch
from calls import Call, Simulator
from corpus import Corpus
from losses import Losses, total
from model import BANDS, MISFIT, Network, State, read_numbers, write_numbers
from numpy.typing import NDArray
from records import CHUNKS, HALVED_FIELDS, HALVES, RECORD, Canceller, Records
from scipy import stats
from soap import Soap
from torch import Tensor

ROOT = Path(__file__).resolve().parent.parent
WEIGHTS = ROOT / "src/network/trained_weights.inc"
REFERENCE = ROOT / "tests/core/network/pytorch_outputs.inc"

BATCH_CALLS = 10
# A call is then learnt from about four times. At eight, the network learnt calls by heart.
CALLS_PER_ROUND, UPDATES_PER_ROUND = 90, 130
OPENINGS_EVERY = 7  # a whole call has only one first word, so some records hold several starts
WIDE_EVERY = 13  # a call at 48 kHz takes three times as long
KEPT_ROUNDS = 25
VALIDATION_CALLS, VALIDATE_EVERY = 300, 50
FAILURE_WEIGHT = 3  # of the rates of leaks and cuts, beside the loss
WARM_UP_UPDATES, COOL_DOWN_SHARE = 50, 0.6
AVERAGED_UPDATES = 300  # the weights that are used are a running mean, which is steadier
REFERENCE_STEPS = 201  # the last must be an even one
# Nobody resets a call after 20 s, so a call often starts with what the one before left.
CARRIED_STATE = 0.4


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)

    def folders(flag: str, text: str, required: bool = True) -> None:
        parser.add_argument(
            flag, type=Path, nargs="+", default=[], required=required, metavar="DIR", help=text
        )

    folders("--talkers", "clean speech, with one file for each talker; some must be at 48 kHz")
    folders("--more-speech", "speech whose talkers may recur, and is not validated on", False)
    folders("--noise", "noises")
    folders("--rooms", "measured responses")
    folders("--real", "do not train: compare with far.* and mic.* of real single talk", False)
    parser.add_argument("--rounds", type=int, default=280)
    parser.add_argument("--rate", type=float, default=0.003, help="of learning, at its highest")
    parser.add_argument("--start", type=Path, help="weights to go on from, as they are written")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--work", type=Path, default=ROOT / "build/train/run", help="for checkpoints"
    )
    parser.add_argument(
        "--library", type=Path, default=ROOT / "build/train/training/libunecho_training.so"
    )
    return parser.parse_args()


def chunk_of(records: list[np.void], chunks: list[int]) -> dict[str, Tensor]:
    """Return one chunk of each record, as [step or frame, call, ...]."""
    batch = {}
    for name in RECORD.names or ():
        parts = [np.split(r[name], CHUNKS)[c] for r, c in zip(records, chunks, strict=True)]
        if name in HALVED_FIELDS:
            parts = [part[:, call % 2] for call, part in enumerate(parts)]
        batch[name] = torch.from_numpy(np.stack(parts, 1)).float()
    return batch


class Training:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.canceller = Canceller(args.library)
        self.losses = Losses(self.canceller)
        self.corpus, self.held_out = self.load_corpus()
        torch.manual_seed(args.seed)
        self.network = Network()
        if args.start:
            self.network.unpack(read_numbers(args.start))
        self.average = copy.deepcopy(self.network)
        self.optimiser = Soap(self.network.parameters())
        self.rounds, self.best = 0, float("inf")
        self.checkpoint = args.work / "checkpoint.pickle"
        if self.checkpoint.exists():
            self.rounds, self.best, self.network, self.average, self.optimiser = read_whole(
                self.checkpoint
            )

    def load_corpus(self) -> tuple[list[Corpus], list[Corpus]]:
        args, path = self.args, self.args.work / "corpus.pickle"
        sources = (args.talkers, args.more_speech, args.noise, args.rooms)
        if not path.exists():
            write_whole(path, (sources, corpus.load(*sources)))
        known, parts = read_whole(path)
        if known != sources:
            raise SystemExit(f"{args.work} holds a run on other folders: give another --work")
        return parts[0], parts[1]

    def simulate(
        self, corpora: list[Corpus], seed: int, weights: NDArray[np.int16], into: Records
    ) -> Iterator[tuple[int, Call]]:
        """Fill the records, and yield each call with its variant."""
        for index, record in enumerate(into):
            opening, source = index % OPENINGS_EVERY == 0, corpora[index % WIDE_EVERY == 2]
            seeds = [(self.args.seed, seed, index, part) for part in range(CHUNKS**opening)]
            calls = [Simulator(source, each, opening).call() for each in seeds]
            self.canceller.record(calls, weights, index, record)
            yield from ((index, call) for call in calls)

    def shard(self, round_: int) -> Path:
        return self.args.work / f"calls-{round_}.npy"

    def make_shard(self, round_: int, weights: NDArray[np.int16]) -> None:
        fresh = np.lib.format.open_memmap(self.shard(round_), "w+", RECORD, (CALLS_PER_ROUND,))
        for _ in self.simulate(self.corpus, round_, weights, fresh):
            pass
        fresh.flush()

    def run_round(self) -> dict[str, float]:
        if self.rounds == 0:
            self.make_shard(0, self.average.packed())
        simulator = multiprocessing.get_context("fork").Process(
            target=self.make_shard, args=(self.rounds + 1, self.average.packed()), daemon=True
        )
        simulator.start()
        losses = self.learn()
        simulator.join()
        if simulator.exitcode:
            raise SystemExit(f"simulating round {self.rounds + 2} failed")
        self.rounds += 1
        return losses

    def learn(self) -> dict[str, float]:
        # Early calls show a network that was much worse, so they go sooner.
        first = max(self.rounds // 4 + (self.rounds > 1), self.rounds - KEPT_ROUNDS)
        self.shard(first - 1).unlink(missing_ok=True)
        shards = [np.load(self.shard(i), "r") for i in range(first, self.rounds + 1)]

        sums: dict[str, float] = defaultdict(float)
        for update, losses in enumerate(self.batches(shards)):
            self.network.zero_grad()
            total(losses).backward()
            if torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2).isfinite():
                self.optimiser.step(self.rate(self.rounds * UPDATES_PER_ROUND + update))
            self.update_average()
            for name, value in losses.items():
                sums[name] += value.item() / UPDATES_PER_ROUND
        return sums

    @torch.no_grad()
    def update_average(self) -> None:
        step = 1 / min(AVERAGED_UPDATES, 1 + self.optimiser.steps / 4)
        for mean, weight in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(weight, step)

    def rate(self, update: int) -> float:
        left = 1 - update / (self.args.rounds * UPDATES_PER_ROUND)
        return float(
            self.args.rate * min((update + 1) / WARM_UP_UPDATES, 1, left / COOL_DOWN_SHARE)
        )

    def batches(self, shards: list[Records]) -> Iterator[dict[str, Tensor]]:
        """Yield each batch's losses. Its calls are at different points, and go on in the next."""
        random = np.random.default_rng((self.args.seed, self.rounds))

        def draw() -> np.void:
            record: np.void = shards[random.integers(len(shards))][random.integers(CALLS_PER_ROUND)]
            return record

        records = [draw() for _ in range(BATCH_CALLS)]
        state = self.network.start(BATCH_CALLS, HALVES.shape[1])
        for update in range(UPDATES_PER_ROUND):
            chunks = [(update + call) % CHUNKS for call in range(BATCH_CALLS)]
            for call in np.flatnonzero(np.equal(chunks, 0)):
                records[call] = draw()
            batch = chunk_of(records, chunks)
            batch["new_call"] *= torch.from_numpy(random.random(BATCH_CALLS) > CARRIED_STATE)
            losses, state = self.judge(self.network, batch, state)
            yield losses

    def judge(
        self, network: Network, batch: dict[str, Tensor], state: State
    ) -> tuple[dict[str, Tensor], State]:
        state = tuple(part * (1 - batch["new_call"].T) for part in state)
        outputs, speech, state = network(
            batch["band_features"], batch["frame_features"], batch["bands"][0].long(), state
        )
        return self.losses(outputs, speech, batch), state

    @torch.no_grad()
    def validate(self) -> dict[str, float]:
        """Return losses and rates of failure on talkers, noises and rooms that are not trained on.

        The losses are trimmed means, or whether one hard call happens to lock on would decide them.
        """
        records, weights = np.zeros(VALIDATION_CALLS, RECORD), self.average.packed()
        verdicts = [
            failures.judge(call, self.canceller.cancel(call, weights, variant))
            for variant, call in self.simulate(self.held_out, 0, weights, records)
        ]
        rates = {name: float(np.mean([each[name] for each in verdicts])) for name in verdicts[0]}
        found: dict[str, list[float]] = defaultdict(list)
        for group in np.split(records, VALIDATION_CALLS // BATCH_CALLS):
            state = self.network.start(BATCH_CALLS, HALVES.shape[1])
            for chunk in range(CHUNKS):
                losses, state = self.judge(
                    self.average, chunk_of(list(group), [chunk] * BATCH_CALLS), state
                )
                for name, value in (losses | {"total": total(losses)}).items():
                    found[name].append(value.item())
        means = {name: float(stats.trim_mean(values, 0.1)) for name, values in found.items()}
        return means | rates | {"total": means["total"] + FAILURE_WEIGHT * sum(rates.values())}

    def run(self) -> None:
        while self.rounds < self.args.rounds:
            start = processor_s()
            report(f"round {self.rounds + 1}", self.run_round(), start)
            if self.rounds % VALIDATE_EVERY == 0 or self.rounds == self.args.rounds:
                start, losses = processor_s(), self.validate()
                report("validation", losses, start)
                if losses["total"] < self.best:
                    self.best = losses["total"]
                    export(self.average)
            write_whole(
                self.checkpoint,
                (self.rounds, self.best, self.network, self.average, self.optimiser),
            )


def read_whole(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def write_whole(path: Path, content: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".part").open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)
    path.with_suffix(".part").replace(path)


def processor_s() -> float:
    """Return the time that this process and its simulators have computed for."""
    return sum(os.times()[:4])


def report(what: str, losses: dict[str, float], start: float) -> None:
    figures = "  ".join(f"{name} {value:.4g}" for name, value in losses.items())
    print(f"{what}: {figures}  ({processor_s() - start:.0f} s of CPU)", flush=True)


@torch.no_grad()
def export(trained: Network) -> None:
    """Write the weights, and what PyTorch makes of them for the inputs of network_test.cpp."""
    network = copy.deepcopy(trained)
    packed = trained.packed()
    network.unpack(packed)
    write_numbers([str(value) for value in packed], WEIGHTS, "The network's weights.")
    bands, frames = (
        torch.arange(REFERENCE_STEPS)[:, None]
        .mul(0.05)
        .add(torch.arange(layer.in_features * count) ** 2 % 97)
        .sin()
        for layer, count in (
            (network.band_input, BANDS),
            (network.frame_input, 1),
        )
    )
    bands = bands.view(REFERENCE_STEPS, 1, -1, network.band_input.in_features)
    chosen = torch.arange(BANDS)[None]
    outputs, speech, _ = network(bands, frames[:, None], chosen, network.start(1, BANDS))
    values = torch.cat([speech[-1], outputs[: MISFIT + 1, -1, 0].T.flatten()]).tolist()
    write_numbers([f"{value:.4f}" for value in values], REFERENCE, "PyTorch's last outputs.")


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    training = Training(parse_arguments())
    if real := training.args.real:
        resemblance.compare(real, training.held_out[0], training.canceller, read_numbers(WEIGHTS))
    else:
        training.run()
