"""Files through PyAV. Each wheel runs this, so it suits every system."""

import soundfile
from support import late_reduction_db

import unecho


def test_cancels_files_whose_names_are_in_other_scripts(make_files):
    files = make_files("会议 🎧", out="итог.flac")
    [outcome] = unecho.cancel_files([files])
    assert outcome.status == "done", outcome.error
    assert late_reduction_db(soundfile.read(files.mic)[0], soundfile.read(files.out)[0]) > 20

    files.mic.write_text("not audio")
    [outcome] = unecho.cancel_files([files], overwrite=True)
    assert "会议 🎧" in outcome.error
    assert {path.name for path in files.out.parent.iterdir()} == {"far.wav", "mic.wav", "итог.flac"}
