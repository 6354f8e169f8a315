"""Input files as recorders, encoders and `cat` leave them, and what must be made of each."""

import dataclasses
import functools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal
from support import RATE, talker

SECONDS = 2
CUT = "is cut short"
MIXED = "has parts of different rates or channel counts"


def ffmpeg(*words, content=None):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, words)]
    return subprocess.run(command, input=content, capture_output=True, check=True).stdout


def speech(seed):
    """Ends in silence, where a variable bit rate falls far below that of the first frame."""
    return np.pad(talker(seed, SECONDS - 0.5)[RATE // 8 :], (0, RATE * 5 // 8))


@functools.cache
def encode(options, seed=0, *, streamed=False):
    """A streamed file is written to a pipe, so that its header is never filled in."""
    words = ["-f", "f32le", "-ar", RATE, "-i", "-", *options.split()]
    if streamed:
        return ffmpeg(*words, "-", content=speech(seed).tobytes())
    with tempfile.TemporaryDirectory() as folder:
        ffmpeg(*words, Path(folder, "file"), content=speech(seed).tobytes())
        return Path(folder, "file").read_bytes()


@functools.cache
def decode(content, rate):
    """The first channel of one sound file, as ffmpeg hears it."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(content)
        words = ["-i", Path(folder, "file"), "-af", "pan=mono|c0=c0", "-ar", rate, "-f", "f32le"]
        return np.frombuffer(ffmpeg(*words, "-"), np.float32)


def first_half(content):
    return content[: len(content) // 2]


def id3v2(body):
    return b"ID3\4\0\0" + bytes(len(body) >> shift & 127 for shift in (21, 14, 7, 0)) + body


def tags_between(first, second):
    """The last tag holds what looks like audio, as a cover picture may."""
    return first + b"TAG" + bytes(125) + id3v2(second[1000:4000]) + second


def holed(content):
    middle = len(content) // 2
    return content[:middle] + content[middle + 301 :]


def join(*parts):
    return b"".join(parts)


@dataclasses.dataclass(frozen=True)
class Case:
    """`parts` are ffmpeg's options for each file that `combine` makes one of.

    A case that is `partial` must give the start of the audio, and otherwise all of it.
    """

    parts: tuple[str, ...]
    combine: Callable[..., bytes] = join
    streamed: bool = False
    rate: int = RATE
    channels: int = 1
    warning: str | None = None
    partial: bool = False
    needs_ffmpeg: bool = False

    def files(self):
        return [encode(part, seed, streamed=self.streamed) for seed, part in enumerate(self.parts)]

    def content(self):
        return self.combine(*self.files())

    def heard(self):
        """Each part's samples. ffmpeg cannot decode all that it streams, but those are lossless."""
        return [
            signal.resample_poly(speech(seed), self.rate, RATE)
            if self.streamed and "mp" not in options
            else decode(file, self.rate)
            for seed, (options, file) in enumerate(zip(self.parts, self.files(), strict=True))
        ]


def whole(*parts, **keywords):
    return Case(parts, **keywords)


def half(part, **keywords):
    return Case((part,), first_half, warning=CUT, partial=True, **keywords)


MP3 = "-f mp3"
VBR = "-f mp3 -q:a 4"
BARE = f"{VBR} -write_xing 0"
VORBIS = "-f ogg -c:a libvorbis -page_duration 100000"
OPUS = "-f ogg -c:a libopus -page_duration 100000"
M4A = "-f ipod -c:a aac"
WEBM = "-f webm -c:a libopus"
UNFINISHED = "was not finished"

READ = {
    "vbr mp3": whole(f"{VBR} -ar 44100", rate=44100),
    "vbr mp3 without xing": whole(f"{BARE} -ar 44100", rate=44100),
    "vbr mp3 without xing, mpeg-2 stereo": whole(f"{BARE} -ac 2", channels=2),
    "vbr mp3 without xing, mpeg-2.5": whole(f"{BARE} -ar 8000", rate=8000),
    "vbr mp3 in wav": whole("-f wav -c:a libmp3lame -q:a 4"),
    "mp2": whole("-f mp2 -ar 44100", rate=44100),
    "joined mp3": whole(MP3, VBR, MP3),
    "joined mp3 with tags between": whole(MP3, VBR, combine=tags_between),
    "joined mp3 without xing": whole(BARE, BARE, combine=tags_between),
    "joined mp3, xing in the first": whole(MP3, BARE),
    "joined mp3, xing in the second": whole(BARE, MP3),
    "joined mp3 of two rates": whole(MP3, f"{MP3} -ar 24000", rate=24000, warning=MIXED),
    "joined mp3, mono and stereo": whole(BARE, f"{BARE} -ac 2", channels=2, warning=MIXED),
    "chained vorbis": whole(VORBIS, VORBIS, VORBIS),
    "chained opus": whole(OPUS, OPUS),
    "chained opus with tags between": whole(OPUS, OPUS, combine=lambda a, b: a + id3v2(b"x") + b),
    "chained vorbis and opus of two rates": whole(
        f"{VORBIS} -ar 22050 -ac 2", OPUS, rate=22050, channels=2, warning=MIXED
    ),
    "joined wav": whole("-f wav", "-f wav -c:a pcm_s24le"),
    "joined flac": whole("-f flac", "-f flac"),
    "joined aiff": whole("-f aiff", "-f aiff"),
    "joined caf and au": whole("-f caf", "-f au", "-f w64"),
    "flac with tags": whole("-f flac", combine=lambda a: id3v2(b"x") + a + b"TAG" + bytes(125)),
    "float w64": whole("-f w64 -c:a pcm_f32le"),
    "double stereo w64": whole("-f w64 -c:a pcm_f64le -ac 2", channels=2),
    "streamed flac": whole("-f flac", streamed=True),
    "streamed au": whole("-f au", streamed=True),
    "streamed rf64": whole("-f wav -rf64 always", streamed=True, warning=UNFINISHED),
    "streamed w64": whole("-f w64 -c:a pcm_f32le", streamed=True, warning=UNFINISHED),
    "streamed aiff": whole("-f aiff", streamed=True, warning=UNFINISHED),
    "streamed caf": whole("-f caf", streamed=True, warning=UNFINISHED),
    "half a wav": half("-f wav"),
    "half an adpcm wav": half("-f wav -c:a adpcm_ms"),
    "half an rf64": half("-f wav -rf64 always"),
    "half a w64": half("-f w64"),
    "half an aiff": half("-f aiff"),
    "half a caf": half("-f caf"),
    "half an au": half("-f au"),
    "half a flac": half("-f flac -metadata_header_padding 0"),
    "half a streamed flac": half("-f flac -metadata_header_padding 0", streamed=True),
    "half a vorbis": half(f"{VORBIS} -q:a 10"),
    "half an opus": half(OPUS),
    "half an mp3": half(MP3),
    "half an mp3 without xing": half(BARE),
    "mp3 with a hole": Case((f"{BARE} -q:a 0",), holed, warning="damaged", partial=True),
    "opus with a hole": Case((OPUS,), holed, warning="damaged", partial=True),
    "m4a": whole(M4A, needs_ffmpeg=True),
    "stereo m4a at 44.1 kHz": whole(
        f"{M4A} -ar 44100 -ac 2", rate=44100, channels=2, needs_ffmpeg=True
    ),
    "mp4 with video": whole(
        "-f lavfi -i color=s=16x16:d=2 -c:v mpeg4 -c:a aac -f mp4", needs_ffmpeg=True
    ),
    "webm": whole(WEBM, rate=48000, needs_ffmpeg=True),
    "aac": whole("-f adts", needs_ffmpeg=True),
    "flac in ogg": whole("-f ogg -c:a flac", needs_ffmpeg=True),
    "two tracks": whole("-map 0 -map 0 -f matroska", warning="2 audio tracks", needs_ffmpeg=True),
    "half a webm": half(WEBM, rate=48000, needs_ffmpeg=True),
    "half an m4a": half(f"{M4A} -movflags faststart", needs_ffmpeg=True),
}

# The content, and what the refusal says beside the file's name.
REFUSED = {
    "empty": (lambda: b"", "it is empty"),
    "no audio": (lambda: encode("-f wav -t 0"), "holds no audio"),
    "no whole page": (lambda: encode("-f ogg -t 0.3")[:-9], "cut short"),
    "raw samples": (lambda: encode("-f s16le"), "If it is raw PCM"),
    "m4a without its index": (lambda: first_half(encode(M4A)), "moov atom not found"),
    "video alone": (
        lambda: encode("-f lavfi -i color=s=16x16:d=1 -c:v mpeg4 -an -f mp4"),
        "no audio track",
    ),
    "a playlist": (lambda: b"ffconcat version 1.0\nfile other.wav\n", "not recognised"),
    "a rate out of range": (lambda: encode("-f wav -ar 4000"), "the sample rate"),
}
