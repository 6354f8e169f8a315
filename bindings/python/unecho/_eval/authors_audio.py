"""Reads the audio that the paper's authors published (github.com/ChengGuoliang0/SBSS-NAEC-CTF)."""

from pathlib import Path

from unecho._eval.cases import Case, Signal, find_track, fit, read_case, read_mono

SAMPLE_RATE = 16000
SINGLE_TALK, DOUBLE_TALK, MUSIC = "clipped-single-talk", "clipped-double-talk", "clipped-music"
REAL_SINGLE_TALK, REAL_DOUBLE_TALK = "office-single-talk", "office-double-talk"

# Folders and files may have our short names, or the names that they have in "audio samples".
FOLDERS = {
    SINGLE_TALK: "Simulations/single-talk",
    DOUBLE_TALK: "Simulations/double-talk",
    MUSIC: "Simulations/double-talk_music",
    REAL_SINGLE_TALK: "Real experiments/single-talk",
    REAL_DOUBLE_TALK: "Real experiments/double-talk",
}
STEMS = {
    "far": "far-end",
    "mic": "microphone",
    "near": "near-end",
    "ssm": "SSM-NAEC",
    "ngiva": "SBSS-NGIVA",
    "auxiva": "SBSS-AuxIVA",
    "ilrma": "SBSS-ILRMA",
}


def _find(root: Path, name: str, stem: str) -> Path | None:
    return find_track(root / name, stem) or find_track(root / FOLDERS[name], STEMS[stem])


def _require(root: Path, name: str, stem: str) -> Path:
    if path := _find(root, name, stem):
        return path
    raise ValueError(
        f"{root} holds neither {FOLDERS[name]}/{STEMS[stem]}.wav nor {name}/{stem}.wav"
    )


def read_authors_cases(root: Path) -> dict[str, Case]:
    return {
        name: read_case(
            name,
            far=_require(root, name, "far"),
            mic=_require(root, name, "mic"),
            near=None if name in (SINGLE_TALK, REAL_SINGLE_TALK) else _require(root, name, "near"),
            echo=None,
            talk=None,
        ).at_rate(SAMPLE_RATE)
        for name in FOLDERS
    }


def read_authors_outputs(root: Path, case: Case) -> dict[str, Signal]:
    """Those that are there, by the method's label."""
    labels = ("SSM", "NGIVA", "AuxIVA", "ILRMA")
    paths = {label: _find(root, case.name, label.lower()) for label in labels}
    return {
        label: fit(read_mono(path, SAMPLE_RATE)[0], len(case.mic))
        for label, path in paths.items()
        if path
    }
