"""The decoders and encoders of files/media.hpp, on PyAV. FFmpeg gets open files, and no names."""

import os
import re
from collections.abc import Generator, Iterator
from io import FileIO
from types import SimpleNamespace
from typing import Any

import av
import numpy as np

Pairs = list[tuple[str, str]]


def decode(path: bytes, track: int, to_the_end: bool) -> Iterator[object]:
    """Yields the fields of a Header, then those of each Block, and then None."""
    options = {"protocol_whitelist": "none", "ignore_length": str(int(to_the_end))}
    with FileIO(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))) as file:
        # If it could seek, it would search all that follows the announced end for chunks.
        source: Any = SimpleNamespace(read=file.read) if to_the_end else file
        try:
            media = av.open(source, "r", container_options=options, metadata_errors="replace")
        except av.FFmpegError as error:
            yield error.strerror, [], 0, "", False, 0.0, False, 0
        with media:
            yield _header(media, track)
            yield from _blocks(media, media.streams.audio[track])
    yield None


def _header(media: Any, track: int) -> tuple[object, ...]:
    counts = [audio.channels if audio.codec_context else 0 for audio in media.streams.audio]
    if not 0 <= track < len(counts):
        return "", counts, 0, "", False, 0.0, False, 0
    stream, alone = media.streams.audio[track], len(media.streams) == 1
    if not (counts[track] and stream.rate and stream.format):
        return "this FFmpeg lacks its codec", counts, 0, "", False, 0.0, False, 0
    seconds = float(
        stream.duration * stream.time_base if stream.duration else (media.duration or 0) / 1e6
    )
    # PyAV does not say if FFmpeg guessed the length, but a guess is one that the file has room for.
    bit_rate = sum(
        other.codec_context.bit_rate or 0 for other in media.streams if other.codec_context
    )
    guessed = (
        0 < seconds * bit_rate / 8 <= (media.size or 0) * 1.001 if stream.duration else not alone
    )
    # Matroska has a track's length in a tag, and CAF has that of PCM as a count.
    if (
        guessed
        and not stream.duration
        and (tag := re.fullmatch(r"(\d+):(\d+):(\d+\.\d+)", stream.metadata.get("DURATION", "")))
    ):
        seconds, guessed = 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3]), False
    elif media.format.name == "caf" and stream.codec.name.startswith("pcm_") and stream.frames:
        seconds, guessed = stream.frames / stream.rate, False
    deep = stream.codec.lossless and stream.format.bytes > 2
    codec = stream.codec.canonical_name
    return "", counts, stream.rate, codec, deep, seconds, guessed, bit_rate * alone


def _blocks(media: Any, stream: Any) -> Iterator[tuple[bytes, float | None, bool, bool]]:
    rate, layout, start_s = stream.rate, stream.layout, max(media.start_time or 0, 0) / 1e6
    if stream.codec.name == "alac":  # FFmpeg 8 would trim the end of a CAF file twice.
        stream.codec_context.options = {"flags2": "+skip_manual"}
    packets, form = media.demux(stream), None
    while True:
        try:
            frames = next(packets).decode()
        except StopIteration:
            return
        except av.FFmpegError:
            yield b"", None, False, True
            continue
        for frame in frames:
            same = frame.layout.nb_channels == layout.nb_channels
            converted = not same or frame.rate != rate
            if form != (form := (frame.format.name, frame.layout.name, frame.rate)):
                converter = av.AudioResampler("flt", frame.layout if same else layout, rate)
            # The resampler can swallow Ctrl-C, so it is used sparingly. PyAV 17 fails on 8 planes.
            rare = converted or layout.nb_channels >= 8 or "s64" in frame.format.name
            samples = b"".join(map(_floats, converter.resample(frame) if rare else [frame]))
            time_s = None if frame.pts is None else float(frame.pts * stream.time_base) - start_s
            yield samples, time_s, converted, False


def _floats(frame: Any) -> bytes:
    samples = frame.to_ndarray().T
    full_scale = 1 if samples.dtype.kind == "f" else 2 ** (frame.format.bits - 1)
    return bytes((samples.astype(np.float32, "C") / full_scale - (samples.dtype.kind == "u")).data)


def encode(
    file: FileIO,
    muxer: str,
    codecs: Pairs,
    options: Pairs,
    rate: int,
    channels: int,
    preamble: bytes,
) -> Generator[bool, tuple[bytes | None, bytes], None]:
    """Yields whether an encoder opened. Then it takes samples, and at last the preamble."""
    layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels}C")
    for codec, sample_format in (pair for pair in codecs if pair[0] in av.codecs_available):
        media: Any = av.open(file, "w", muxer, container_options=dict(options))
        stream = media.add_stream(codec, rate, dict(options), layout=layout, format=sample_format)
        try:
            stream.codec_context.open()
            break
        except av.FFmpegError:
            continue
    else:
        yield False
    file.write(preamble)
    frames = 0
    while (sent := (yield True))[0] is not None:
        frame = av.AudioFrame("flt", layout, len(sent[0]) // 4 // channels, align=1)
        frame.planes[0].update(sent[0])
        frame.rate, frame.pts, frames = rate, frames, frames + frame.samples
        media.mux(stream.encode(frame))
    media.mux(stream.encode(None))
    media.close()
    file.seek(0)
    file.write(sent[1])
    yield True
