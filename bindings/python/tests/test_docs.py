"""Holds the manual to the product. tests/install/check.sh runs the README's other snippets."""

import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import RATE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readmes_python_runs_as_printed(tmp_path, call):
    far, mic = call
    soundfile.write(tmp_path / "far.wav", far, RATE)
    soundfile.write(tmp_path / "mic.wav", mic, RATE)
    [snippet] = re.findall(r"^```python\n(.*?)^```", PAGES[0].read_text(), re.MULTILINE | re.DOTALL)
    subprocess.run([sys.executable, "-c", snippet], cwd=tmp_path, check=True)
    out = soundfile.read(tmp_path / "out.wav")[0]
    assert out.shape == mic.shape
    assert np.std(out[-RATE:]) < 0.1 * np.std(mic[-RATE:])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_c_reference_names_what_the_header_declares():
    def names(text):
        return set(re.findall(r"\b(?:unecho|UNECHO)_\w*[A-Za-z0-9]\b", text))

    header = re.sub(r"/\*.*?\*/", "", (ROOT / "include/unecho/unecho.h").read_text(), flags=re.S)
    declared = names(header) - {"UNECHO_API", "unecho_canceller"}
    assert names((ROOT / "docs/c-api.md").read_text()) == declared
