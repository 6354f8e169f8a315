"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import unecho
from unecho._extras import needs_extra

CANCELLER_NAMES = (
    "speexdsp",
    "aec3",
    "unecho",
    "unecho-off",
    "unecho-strong",
    "unecho-noise-reduction",
    "unecho-low-latency",
)
EXIT_INTERRUPTED = 130


def _check_picture(picture: Path | None) -> None:
    if picture and picture.suffix.lower() != ".png":
        raise ValueError(f"--picture must name a .png file, not {picture}")


def _score(args: argparse.Namespace) -> None:
    from unecho._eval import cases, metrics, plots

    _check_picture(args.picture)
    case = cases.read_case(
        str(args.mic), far=args.far, mic=args.mic, near=args.near, echo=args.echo, talk=args.talk
    )
    out, _ = cases.read_mono(args.processed, case.sample_rate)
    # Peers drop their last partial block, but padding any more would count as echo removed.
    if len(case.mic) - len(out) > case.sample_rate // 10:
        raise ValueError(
            f"{args.processed} lasts {len(out) / case.sample_rate:.2f} s, "
            f"but far and mic last {len(case.mic) / case.sample_rate:.2f} s"
        )
    out = cases.fit(out, len(case.mic))
    scores = metrics.score(case, out)
    if args.picture:
        plots.plot_spectrograms(args.picture, case, {"Processed": out}, with_erle=True)
    lines = (f"{name:14}{value:7.2f}" for name, value in scores.items())
    print(json.dumps(scores) if args.json else "\n".join(lines))


def _simulate(args: argparse.Namespace) -> None:
    from unecho._eval.simulate import Scene, make_source, simulate, write_case

    length = round(args.seconds * args.rate)
    case = simulate(
        far=make_source(args.far, "far", length, args.rate, args.seed),
        near=make_source(args.near, "near", length, args.rate, args.seed),
        sample_rate=args.rate,
        scene=Scene(
            t60_seconds=args.t60,
            clip=args.clip,
            ser_db=args.ser,
            snr_db=args.snr,
            delay_ms=args.delay_ms,
            seed=args.seed,
        ),
    )
    write_case(case, args.out)
    print(f"Wrote far.wav, mic.wav, near.wav and echo.wav to {args.out}")


def _paper(args: argparse.Namespace) -> None:
    from unecho._eval.paper import reproduce

    tables = reproduce(args.out, audio=args.audio, seconds=args.seconds, seed=args.seed)
    for name, table in tables.items():
        print(f"{name}\n{table}")
    if not args.audio:
        print("Without --audio the sources are generated, so the figures differ from the paper's,")
        print("and the real recordings (Figures 9 and 10, Table II) are left out.")
    print(f"Wrote the figures and tables to {args.out}")


def _compare(args: argparse.Namespace) -> None:
    from unecho._eval.compare import compare

    names = list(dict.fromkeys(args.cancellers))
    print(compare(args.cases, names, out=args.out, picture=args.picture, cpu_only=args.cpu_only))


def _barge_in(args: argparse.Namespace) -> None:
    from unecho._eval import barge_in, judges

    recordings = barge_in.read_recordings(args.cases)
    talkers = barge_in.read_talkers(args.talkers)
    names = list(dict.fromkeys(args.cancellers))
    models = judges.load_judges(args.model)
    print(
        barge_in.measure(
            recordings, talkers, names, models, talkers_each=args.talkers_each, out=args.out
        )
    )


def _rates(args: argparse.Namespace) -> None:
    from unecho._eval import barge_in, rates

    talkers = list(barge_in.read_talkers(args.talkers).values()) if args.talkers else []
    names, seeds = list(dict.fromkeys(args.cancellers)), range(args.seed, args.seed + args.calls)
    print(rates.measure(names, talkers, seeds=seeds, limits=args.limits, out=args.out))


def _plot(args: argparse.Namespace) -> None:
    from unecho._eval import dump

    _check_picture(args.picture)
    columns = dump.read_dump(args.dump, args.start, args.end)
    if args.picture.exists() and args.picture.samefile(args.dump):
        raise ValueError(f"--picture {args.picture} is the dump itself: choose another name")
    dump.plot_dump(args.picture, args.dump.name, columns)
    print(f"Wrote {args.picture}")


def _add_number(
    command: argparse.ArgumentParser,
    flag: str,
    meaning: str,
    *,
    default: float,
    limits: tuple[float, float],
) -> None:
    """Adds an option of its default's type."""
    low, high = limits

    def number(text: str) -> float:
        value = type(default)(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    help_text = f"{meaning} (default {default:g})"
    command.add_argument(flag, type=number, default=default, metavar="N", help=help_text)


def _add_generation_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", type=Path, required=True, help="folder to write to")
    _add_number(command, "--seconds", "length of a generated call", default=10.0, limits=(1, 3600))
    _add_number(command, "--seed", "for sources, room and noise", default=0, limits=(0, math.inf))


def _add_score_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--far", type=Path, required=True, help="what the loudspeaker played")
    command.add_argument("--mic", type=Path, required=True, help="what the microphone heard")
    command.add_argument(
        "--processed", type=Path, required=True, help="a canceller's output, lined up with MIC"
    )
    command.add_argument("--near", type=Path, help="the true near end, for true ERLE, PESQ, STOI")
    command.add_argument("--echo", type=Path, help="the true echo, which serves as well")
    command.add_argument(
        "--talk", choices=("st", "dt", "nst"), help="who talks: far end, both, or near end"
    )
    command.add_argument("--picture", type=Path, help="PNG of spectrograms and ERLE over time")
    command.add_argument("--json", action="store_true", help="print the scores as JSON")


def _add_simulate_options(command: argparse.ArgumentParser) -> None:
    _add_generation_options(command)
    for flag in ("--far", "--near"):
        command.add_argument(flag, default="speech", help="a file, speech (default), music or none")
    _add_number(command, "--rate", "sample rate in Hz", default=16000, limits=(8000, 96000))
    # Sabine's formula has no absorption for a drier room, and the images grow as the cube of T60.
    _add_number(command, "--t60", "reverberation time in s", default=0.3, limits=(0.11, 1.5))
    _add_number(
        command, "--clip", "clip at this share of far's peak", default=0.2, limits=(0.01, 1)
    )
    _add_number(command, "--ser", "near end over echo in dB", default=0.0, limits=(-60, 60))
    _add_number(command, "--snr", "microphone over noise in dB", default=60.0, limits=(-20, 200))
    _add_number(command, "--delay-ms", "extra lag of the echo", default=0.0, limits=(0, 10000))


def _add_paper_options(command: argparse.ArgumentParser) -> None:
    _add_generation_options(command)
    command.add_argument("--audio", type=Path, help="folder of the authors' five cases")


def _add_cancellers(command: argparse.ArgumentParser, default: Sequence[str]) -> None:
    command.add_argument(
        "--cancellers",
        nargs="+",
        choices=CANCELLER_NAMES,
        default=default,
        metavar="NAME",
        help=f"any of {', '.join(CANCELLER_NAMES)} (default: {' '.join(default)})",
    )


def _add_compare_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "cases", type=Path, help="a folder with far.* and mic.*, or of such folders"
    )
    _add_cancellers(command, ("speexdsp", "aec3", "unecho"))
    command.add_argument("--out", type=Path, help="folder for summary.md and cases.csv")
    command.add_argument("--picture", metavar="CASE", help="draw this case's spectrograms in OUT")
    command.add_argument("--cpu-only", action="store_true", help="time them, and score nothing")


def _add_barge_in_options(command: argparse.ArgumentParser) -> None:
    command.set_defaults(extra="asr")
    command.add_argument(
        "cases", type=Path, nargs="+", help="as for compare; only far-end single talk is used"
    )
    command.add_argument(
        "--talkers", type=Path, required=True, help="folder of clean English speech"
    )
    _add_number(command, "--talkers-each", "talkers a recording", default=3, limits=(1, math.inf))
    command.add_argument(
        "--model",
        default="openai/whisper-base",
        help="Whisper's name or folder (default %(default)s)",
    )
    _add_cancellers(command, ("aec3", "unecho"))
    command.add_argument("--out", type=Path, help="folder for summary.md and every case's figures")


def _add_rates_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--talkers", type=Path, help="folder of clean speech (default: generated)")
    _add_number(command, "--calls", "calls of each kind", default=25, limits=(1, 10000))
    command.add_argument("--limits", action="store_true", help="the kinds that unecho is weak at")
    _add_number(command, "--seed", "of each kind's first call", default=0, limits=(0, math.inf))
    _add_cancellers(command, ("speexdsp", "aec3", "unecho"))
    command.add_argument("--out", type=Path, help="folder for summary.md and kinds.md")


def _add_plot_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("dump", type=Path, help="a CSV file from unecho cancel --dump")
    command.add_argument("--picture", type=Path, required=True, help="PNG to write")
    _add_number(command, "--start", "first second to show", default=0.0, limits=(0, math.inf))
    _add_number(command, "--end", "last second to show", default=math.inf, limits=(0, math.inf))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="unecho-eval", description="Measures echo cancellers.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {unecho.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, run, add_options, summary in (
        ("score", _score, _add_score_options, "measure one output of any canceller"),
        ("simulate", _simulate, _add_simulate_options, "make a seeded call with a known truth"),
        ("paper", _paper, _add_paper_options, "repeat the experiments of the SBSS-CTF paper"),
        ("compare", _compare, _add_compare_options, "run unecho beside SpeexDSP and WebRTC AEC3"),
        ("rates", _rates, _add_rates_options, "count leaks and cuts over many random calls"),
        ("barge-in", _barge_in, _add_barge_in_options, "count word errors and false interruptions"),
        ("plot", _plot, _add_plot_options, "draw the inner signals of a run of unecho cancel"),
    ):
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=run, extra="eval")
        add_options(command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    try:
        with needs_extra(args.extra):
            args.run(args)
    except (ModuleNotFoundError, OSError, ValueError) as error:
        print(f"unecho-eval: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0
