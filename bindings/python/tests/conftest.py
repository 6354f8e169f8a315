import os
from pathlib import Path

import pytest
import soundfile
from support import RATE, make_call

from unecho import Files


@pytest.fixture(scope="session")
def call():
    """Far and its echo. Tests must not change them."""
    far, mic = make_call()
    far.flags.writeable = mic.flags.writeable = False
    return far, mic


@pytest.fixture
def make_files(tmp_path, call):
    def make(name, out="out.wav", subtype="PCM_16"):
        folder = tmp_path / name
        folder.mkdir()
        soundfile.write(folder / "far.wav", call[0], RATE, subtype)
        soundfile.write(folder / "mic.wav", call[1], RATE, subtype)
        return Files(mic=folder / "mic.wav", far=folder / "far.wav", out=folder / out)

    return make


@pytest.fixture
def test_data():
    if "UNECHO_TEST_DATA" not in os.environ:
        pytest.skip("UNECHO_TEST_DATA is not set")
    return Path(os.environ["UNECHO_TEST_DATA"])
