"""Input files as recorders, encoders and `cat` leave them, and what must be made of each."""

import dataclasses
import functools
import struct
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
DAMAGED = "is damaged"
GAPS = "has gaps in its timeline"
UNREAD = "the rest was not read"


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

    A case that is `partial` must give the start of the audio, and otherwise all of it. Codecs
    may pad it by `padding_s` in all.
    """

    parts: tuple[str, ...]
    combine: Callable[..., bytes] = join
    streamed: bool = False
    rate: int = RATE
    channels: int = 1
    warning: str | None = None
    partial: bool = False
    padding_s: float = 0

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


def half(part, warning=CUT, **keywords):
    return Case((part,), first_half, warning=warning, partial=True, **keywords)


def joined_mp3(*parts, warning=DAMAGED, **keywords):
    """FFmpeg takes the tag at a joint for a damaged frame."""
    return Case(parts, warning=warning, padding_s=0.5, **keywords)


def first_alone(*parts, warning=UNREAD, **keywords):
    return Case(parts, warning=warning, partial=True, **keywords)


def stale(wav):
    """As a recorder leaves it that was killed some time after it last wrote the sizes."""
    at = wav.index(b"data") + 4
    return (
        b"RIFF" + struct.pack("<I", at + 7996) + wav[8:at] + struct.pack("<I", 8000) + wav[at + 4 :]
    )


MP3 = "-f mp3"
VBR = "-f mp3 -q:a 4"
BARE = f"{VBR} -write_xing 0"
VORBIS = "-f ogg -c:a libvorbis -page_duration 100000"
OPUS = "-f ogg -c:a libopus -page_duration 100000"
M4A = "-f ipod -c:a aac"
WEBM = "-f webm -c:a libopus -ar 48000"
UNFINISHED = "was not finished"

READ = {
    "vbr mp3": whole(f"{VBR} -ar 44100", rate=44100),
    "vbr mp3 without xing": whole(f"{BARE} -ar 44100", rate=44100),
    "vbr mp3 without xing, mpeg-2 stereo": whole(f"{BARE} -ac 2", channels=2),
    "vbr mp3 without xing, mpeg-2.5": whole(f"{BARE} -ar 8000", rate=8000),
    "vbr mp3 in wav": whole("-f wav -c:a libmp3lame -q:a 4"),
    "mp2": whole("-f mp2 -ar 44100", rate=44100),
    "joined mp3": joined_mp3(MP3, VBR, MP3),
    "joined mp3 with tags between": joined_mp3(MP3, VBR, combine=tags_between),
    "joined mp3, xing in the first": joined_mp3(MP3, BARE),
    "joined mp3, xing in the second": joined_mp3(BARE, MP3),
    "joined mp3 of two rates": joined_mp3(MP3, f"{MP3} -ar 24000", warning=MIXED),
    "joined mp3, mono and stereo": joined_mp3(BARE, f"{BARE} -ac 2", warning=MIXED),
    "chained vorbis": whole(VORBIS, VORBIS, VORBIS, padding_s=0.05),
    "chained opus": whole(OPUS, OPUS, rate=48000),
    "chained opus with tags between": whole(
        OPUS, OPUS, combine=lambda a, b: a + id3v2(b"x") + b, rate=48000
    ),
    "chained vorbis and opus": first_alone(VORBIS, OPUS, warning=DAMAGED),
    "joined wav": first_alone("-f wav", "-f wav -c:a pcm_s24le"),
    "joined flac": whole("-f flac", "-f flac"),
    "joined aiff": first_alone("-f aiff", "-f aiff"),
    "joined w64": first_alone("-f w64", "-f w64"),
    "joined caf and au": first_alone("-f caf", "-f au"),
    "flac with a tag": whole("-f flac", combine=lambda a: id3v2(b"x") + a),
    "wav with a large tag": whole("-f wav", combine=lambda a: a + id3v2(bytes(50000))),
    "8-bit wav": whole("-f wav -c:a pcm_u8"),
    "float w64": whole("-f w64 -c:a pcm_f32le"),
    "double stereo w64": whole("-f w64 -c:a pcm_f64le -ac 2", channels=2),
    "streamed flac": whole("-f flac", streamed=True),
    "streamed au": whole("-f au", streamed=True),
    "streamed rf64": whole("-f wav -rf64 always", streamed=True, warning=UNFINISHED),
    "streamed caf": whole("-f caf", streamed=True),
    "streamed wav": whole("-f wav", streamed=True, warning=UNFINISHED),
    "wav with stale sizes": whole("-f wav", combine=stale, warning=UNFINISHED),
    "half a wav": half("-f wav"),
    "half an adpcm wav": half("-f wav -c:a adpcm_ms"),
    "half an rf64": half("-f wav -rf64 always"),
    "half a w64": half("-f w64"),
    "half an aiff": half("-f aiff"),
    "half an au": half("-f au"),
    "half a flac": half("-f flac -metadata_header_padding 0"),
    "half a streamed flac": half("-f flac -metadata_header_padding 0", DAMAGED, streamed=True),
    "half a vorbis": half(f"{VORBIS} -q:a 10"),
    "half an opus": half(OPUS, rate=48000),
    "opus without its last page": Case(
        (OPUS,), lambda a: a[: a.rindex(b"OggS")], rate=48000, warning=CUT, partial=True
    ),
    "opus with half its last page": Case(
        (f"{OPUS} -page_duration 1000000 -t 1.9",),
        lambda a: a[:-99],
        rate=48000,
        warning=CUT,
        partial=True,
    ),
    "half a caf": half("-f caf"),
    "half of two tracks": half("-map 0 -map 0 -c:a pcm_s16le -f matroska"),
    "half an mp3": half(MP3),
    "half an mp3 without xing": half(BARE, None),
    "mp3 with a hole": Case((f"{BARE} -q:a 0",), holed, warning="damaged", partial=True),
    "opus with a hole": Case((OPUS,), holed, rate=48000, warning=GAPS),
    "m4a": whole(M4A),
    "stereo m4a at 44.1 kHz": whole(f"{M4A} -ar 44100 -ac 2", rate=44100, channels=2),
    "mp4 with video": whole("-f lavfi -i color=s=16x16:d=2 -c:v mpeg4 -c:a aac -f mp4"),
    "webm": whole(WEBM, rate=48000),
    "aac": whole("-f adts"),
    "flac in ogg": whole("-f ogg -c:a flac"),
    "two tracks": whole("-map 0 -map 0 -c:a flac -f matroska", warning="track 2 with 1 channel"),
    "ac-3": whole("-f ac3 -ar 48000", rate=48000),
    "a camera's mts": whole("-f mpegts -mpegts_m2ts_mode 1 -c:a ac3 -ar 48000", rate=48000),
    "eight channels": whole("-f flac -af pan=7.1|c0=c0|c7=c0", channels=8),
    "half a webm": half(WEBM, rate=48000),
    "half an m4a": half(f"{M4A} -movflags faststart"),
}

# The content, and what the refusal says beside the file's name.
REFUSED = {
    "empty": (lambda: b"", "it is empty"),
    "no audio": (lambda: encode("-f wav -t 0"), "holds no audio"),
    "no whole page": (lambda: encode("-f ogg -t 0.3")[:-9], "End of file"),
    "raw samples": (lambda: encode("-f s16le"), "If it is raw PCM"),
    "m4a without its index": (lambda: first_half(encode(M4A)), "lacks its index"),
    "video alone": (
        lambda: encode("-f lavfi -i color=s=16x16:d=1 -c:v mpeg4 -an -f mp4"),
        "no audio track",
    ),
    "a playlist": (lambda: b"ffconcat version 1.0\nfile other.wav\n", "cannot read"),
    "a streamed aiff": (lambda: encode("-f aiff", streamed=True), "Invalid data"),
    "a rate out of range": (lambda: encode("-f wav -ar 4000"), "the sample rate"),
}
