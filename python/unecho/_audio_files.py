"""Opens audio files for reading, and writes them so that no partial file is ever seen."""

import contextlib
import os
import secrets
import shutil
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import soundfile

# The most sample data that a WAV file's 32-bit sizes can describe, with room for its header.
WAV_MAX_DATA_BYTES = 2**32 - 2**16
# Other encodings take 4 at most.
SAMPLE_BYTES = {"PCM_S8": 1, "PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "DOUBLE": 8}
# Extensions that are not the name of their container, with the encoding that they imply.
EXTENSIONS = {"AIF": ("AIFF", None), "OGA": ("OGG", None), "OPUS": ("OGG", "OPUS")}
CHUNK_HEADER = struct.Struct("<4sI")
RIFF_HEADER_BYTES = 12
MAX_PADDING_BYTES = 4096  # Up to this much after the audio is no audio, whatever it holds.


def _find_unfinished_data_size(file: IO[bytes]) -> int | None:
    """Where a WAV header has a data size that a killed recorder or a pipe left too small."""
    header = os.pread(file.fileno(), RIFF_HEADER_BYTES, 0)
    if header[:4] != b"RIFF" or header[8:] != b"WAVE":
        return None
    riff_end = CHUNK_HEADER.size + CHUNK_HEADER.unpack_from(header)[1]
    file_end = os.fstat(file.fileno()).st_size
    if riff_end == file_end:
        return None
    offset = RIFF_HEADER_BYTES
    while len(chunk := os.pread(file.fileno(), CHUNK_HEADER.size, offset)) == CHUNK_HEADER.size:
        name, size = CHUNK_HEADER.unpack(chunk)
        end = offset + CHUNK_HEADER.size + size + size % 2
        if name == b"data":
            end = max(end, riff_end)
            overgrown = file_end - end > MAX_PADDING_BYTES
            tagged = os.pread(file.fileno(), 4, end).upper().startswith((b"ID3", b"LIST"))
            return offset + len(name) if size == 0 or (overgrown and not tagged) else None
        offset = end
    return None


@contextlib.contextmanager
def naming(path: Path, verb: str) -> Iterator[None]:
    """Turns libsndfile's errors into OSErrors that name the file."""
    try:
        yield
    except soundfile.LibsndfileError as error:
        raise OSError(f"cannot {verb} {path}: {error.error_string}") from None


@contextlib.contextmanager
def open_audio(path: Path) -> Iterator[soundfile.SoundFile]:
    """Opens any file that libsndfile reads, by its content."""
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb", buffering=0))
        if not file.seekable():
            raise OSError(f"cannot read {path}: it is not a regular file")
        if (size_offset := _find_unfinished_data_size(file)) is not None:
            # libsndfile reads the largest size as "to the end", so it gets a copy which says that.
            mended = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file, mended)
            mended.flush()
            os.lseek(mended.fileno(), 0, os.SEEK_SET)
            os.pwrite(mended.fileno(), b"\xff" * 4, size_offset)
            file = mended
        with naming(path, "read"):
            # Given a name, soundfile would go by its extension. It closes the descriptor it gets.
            audio = stack.enter_context(soundfile.SoundFile(os.dup(file.fileno())))
        yield audio


def choose_format(path: Path, subtype: str, samples: int) -> tuple[str, str]:
    """The container that `path` names, and `subtype` or else the nearest that it can hold."""
    extension = path.suffix[1:].upper()
    container, implied = EXTENSIONS.get(extension, (extension, None))
    if container not in soundfile.available_formats():
        raise ValueError(f"{path} does not end in the extension of an audio format, such as .wav")
    is_plain = subtype.startswith("PCM") or subtype in ("FLOAT", "DOUBLE", "ULAW", "ALAW")
    wishes = [implied, subtype if is_plain else None]
    wishes += ["PCM_24"] if subtype in ("PCM_32", "FLOAT", "DOUBLE") else []
    wishes += [soundfile.default_subtype(container), "PCM_16"]
    chosen = next(wish for wish in wishes if wish and soundfile.check_format(container, wish))
    if container == "WAV" and samples * SAMPLE_BYTES.get(chosen, 4) > WAV_MAX_DATA_BYTES:
        container = "RF64"
    return container, chosen


def draft_path(path: Path) -> Path:
    """A new hidden name beside `path`."""
    return path.parent / f".unecho-{secrets.token_hex(8)}.part"


@contextlib.contextmanager
def replacing(path: Path, draft: Path | None = None) -> Iterator[Path]:
    """Yields a name to write to, which becomes `path` only if the block ends well."""
    if path.exists() and not path.is_file():
        raise OSError(f"cannot write {path}: it is not a regular file")
    draft = draft or draft_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
