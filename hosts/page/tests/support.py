import subprocess
from pathlib import Path

import numpy as np
import soundfile
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[3]
SITE = ROOT / "dist/page"
FAR, MIC = SITE / "demo/far.wav", SITE / "demo/mic.wav"
LEAST_AGREEMENT_DB = 50  # With the native output. docs/web.md says why they differ.


def ratio_db(a, b):
    return 10 * np.log10(np.sum(np.square(a)) / (np.sum(np.square(b)) + 1e-30))


def samples_in(text):
    """Samples leave the browser as one string, because a list is slow in Playwright."""
    return np.array(text.split(","), dtype=float)


def native(far, mic, folder, *flags):
    """What the command, built from the same sources, makes of two files."""
    out = folder / "native.wav"
    command = [ROOT / "build/bin/unecho", "cancel", "--far", far, "--mic", mic, "--out", out]
    subprocess.run([*command, *flags], check=True)
    return soundfile.read(out)[0]


def wait_for_result(page):
    expect(page.locator("#result:visible, #error:not(:empty)")).to_be_visible()
    expect(page.locator("#progress")).to_be_hidden()
    assert page.text_content("#error") == ""


def download(page):
    """The file's name, samples and rate."""
    with page.expect_download() as started:
        page.click("#download")
    return started.value.suggested_filename, *soundfile.read(started.value.path())


def statistic(page, name):
    return page.locator(f"dt:text-is('{name}') + dd").text_content()


def screenshot(page, name):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.screenshot(path=ROOT / f"build/web/screenshots/{name}.png", full_page=True)
