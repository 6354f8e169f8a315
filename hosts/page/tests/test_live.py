"""Chromium plays into a sound server, and records what it played as its microphone."""

from playwright.sync_api import expect
from support import download, screenshot, statistic, wait_for_result

KEEP_MICROPHONE = """() => {
  const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    const stream = await open(wanted);
    window.microphone = stream.getAudioTracks()[0];
    return stream;
  };
}"""


def start(page):
    page.context.grant_permissions(["microphone"])
    page.evaluate(KEEP_MICROPHONE)
    page.click("#live")
    expect(page.locator("#status")).to_contain_text("Recording")


def test_the_echo_is_cancelled_with_the_browsers_own_processing_off(page):
    start(page)
    settings = page.evaluate("microphone.getSettings()")
    for name in ["echoCancellation", "noiseSuppression", "autoGainControl"]:
        assert settings[name] is False
    expect(page.locator("dd").first).not_to_have_text("None found")
    screenshot(page, "recording")
    wait_for_result(page)
    screenshot(page, "live")
    assert int(statistic(page, "Reduced by").removesuffix(" dB")) > 10
    _, out, rate = download(page)
    assert len(out) > 15 * rate
    assert page.evaluate("microphone.readyState") == "ended"


def test_a_device_at_192_khz_is_converted(page):
    page.evaluate("""() => void (window.AudioContext = class extends AudioContext {
      constructor(options) { super({ sampleRate: 192000, ...options }); }
    })""")
    start(page)
    wait_for_result(page)
    assert download(page)[2] == 48000
    assert int(statistic(page, "Reduced by").removesuffix(" dB")) > 10


def test_stopping_gives_what_was_recorded(page):
    start(page)
    page.click("text=Stop")
    wait_for_result(page)
    _, out, rate = download(page)
    assert 0 < len(out) < 15 * rate


def test_another_source_releases_the_microphone(page):
    start(page)
    page.click("#demo")
    wait_for_result(page)
    assert page.text_content("#title") == "The demo call"
    assert page.evaluate("microphone.readyState") == "ended"
    assert page.text_content("#live") == "Play and record"


def test_a_refused_microphone_is_explained(page):
    page.context.grant_permissions([])
    page.click("#live")
    expect(page.locator("#error")).to_contain_text("The microphone was not allowed")
    assert page.text_content("#live") == "Play and record"
