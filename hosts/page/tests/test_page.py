import base64
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect
from support import (
    FAR,
    LEAST_AGREEMENT_DB,
    MIC,
    download,
    native,
    ratio_db,
    samples_in,
    screenshot,
    statistic,
    wait_for_result,
)

PHONE = {"width": 360, "height": 740}

# Puts an analyser before the loudspeaker of each context.
TAP_OUTPUT = """() => {
  const real = Object.getOwnPropertyDescriptor(BaseAudioContext.prototype, "destination").get;
  Object.defineProperty(BaseAudioContext.prototype, "destination", { get() {
    window.tap ??= new AnalyserNode(this, { fftSize: 32768 });
    tap.connect(real.call(this));
    return tap;
  } });
}"""

HEARD_A_SECOND_LATER = """async () => {
  const until = tap.context.currentTime + 1;
  while (tap.context.currentTime < until) await new Promise((go) => setTimeout(go, 20));
  const samples = new Float32Array(tap.fftSize);
  tap.getFloatTimeDomainData(samples);
  return samples.join();
}"""

BRIGHTNESS = """(canvas, [from, to]) => {
  const { width, height } = canvas;
  const context = canvas.getContext("2d");
  const { data } = context.getImageData(from * width, 0, (to - from) * width, height);
  return data.reduce((sum, x, i) => sum + (i % 4 ? 0 : x), 0) / (data.length / 4);
}"""


def drop(page, selector, files):
    transfer = page.evaluate_handle(
        """(files) => {
          const transfer = new DataTransfer();
          for (const [name, text] of Object.entries(files)) {
            const bytes = Uint8Array.from(atob(text), (c) => c.charCodeAt());
            transfer.items.add(new File([bytes], name));
          }
          return transfer;
        }""",
        {name: base64.b64encode(data).decode() for name, data in files.items()},
    )
    page.dispatch_event(selector, "drop", {"dataTransfer": transfer})


def open_demo(page):
    page.click("#demo")
    wait_for_result(page)


def test_the_demo_gives_the_commands_output_and_follows_the_settings(page, tmp_path):
    screenshot(page, "start")
    open_demo(page)
    name, out, rate = download(page)
    assert (name, rate) == ("demo-unecho.wav", 16000)
    assert ratio_db(out, out - native(FAR, MIC, tmp_path, "--offline")) > LEAST_AGREEMENT_DB
    assert statistic(page, "Delay") == "120 ms"
    assert int(statistic(page, "Reduced by").removesuffix(" dB")) > 15

    page.select_option("#suppression", "off")
    page.check("#noise")
    page.uncheck("#offline")
    wait_for_result(page)
    expected = native(FAR, MIC, tmp_path, "--causal", "--suppression", "off", "--noise-reduction")
    assert ratio_db(expected, download(page)[1] - expected) > LEAST_AGREEMENT_DB
    assert ratio_db(expected, out - expected) < LEAST_AGREEMENT_DB - 10  # So the settings show.


def test_an_array_gives_one_channel_at_an_even_level(page, tmp_path):
    mic = tmp_path / "mic.wav"
    subprocess.run(["sox", MIC, mic, "remix", "1", "1v0.5"], check=True)
    page.set_input_files("#mic", [FAR, mic])
    wait_for_result(page)
    page.check("#beam")
    page.check("#level")
    wait_for_result(page)
    expected = native(FAR, mic, tmp_path, "--beamform", "--gain-control")
    assert ratio_db(expected, download(page)[1] - expected) > 20


def test_files_need_no_audio_worklet(page):
    """Safari has none on a page from plain HTTP."""
    page.add_init_script("delete window.AudioWorkletNode")
    page.reload()
    assert page.evaluate("async () => !!(await import('./unecho/worklet.js')).CancellerNode")
    open_demo(page)
    assert statistic(page, "Delay") == "120 ms"


def test_the_spectrograms_show_the_echo_go_and_the_voice_stay(page):
    open_demo(page)
    echo, voice = [3 / 15, 8 / 15], [9 / 15, 14 / 15]
    before, after = page.locator("#before"), page.locator("#after")
    assert before.evaluate(BRIGHTNESS, echo) > 2 * after.evaluate(BRIGHTNESS, echo)
    assert after.evaluate(BRIGHTNESS, voice) > 2 * after.evaluate(BRIGHTNESS, echo)
    after.click()
    screenshot(page, "demo")
    page.emulate_media(color_scheme="dark")
    screenshot(page, "demo-dark")
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(PHONE)
    screenshot(page, "demo-phone")


def test_the_switch_changes_what_is_heard_while_it_plays(page, tmp_path):
    page.evaluate(TAP_OUTPUT)
    for name, source in {"far": FAR, "mic": MIC}.items():  # A minute of echo without the voice.
        path = tmp_path / f"{name}.wav"
        subprocess.run(["sox", source, path, "trim", "0", "7.5", "repeat", "7"], check=True)
        page.set_input_files(f"#{name}", path)
    wait_for_result(page)
    page.click("#play")
    heard, positions = [], []
    for side in ["After", "Before", "After"]:
        page.click(f".switch >> text={side}")
        heard.append(samples_in(page.evaluate(HEARD_A_SECOND_LATER)))
        positions.append(float(page.input_value("#position")))
    assert min(ratio_db(heard[1], heard[0]), ratio_db(heard[1], heard[2])) > 15
    assert 0 < positions[0] < positions[1] < positions[2]

    page.click("text=Before")
    page.click("#play")
    assert not np.any(samples_in(page.evaluate(HEARD_A_SECOND_LATER)))
    page.locator("#position").fill("59.5")
    page.click("#play")
    expect(page.locator("#time")).to_have_text("0:00 / 1:00")
    expect(page.locator("#play")).to_have_text("Play")


def test_dropped_files_keep_their_formats_and_may_start_apart(page, tmp_path):
    far, mic = tmp_path / "loopback.flac", tmp_path / "me.wav"
    subprocess.run(["sox", FAR, "-c", "2", "-r", "22050", far, "pad", "2"], check=True)
    subprocess.run(["sox", MIC, "-c", "2", "-r", "8000", mic], check=True)
    drop(page, "h1", {path.name: path.read_bytes() for path in (mic, far)})
    wait_for_result(page)
    name, out, rate = download(page)
    assert (name, rate) == ("me-unecho.wav", 8000)
    expected = native(far, mic, tmp_path, "--offline")
    assert ratio_db(expected, out - expected) > LEAST_AGREEMENT_DB
    assert statistic(page, "Delay") == "\N{MINUS SIGN}1880 ms"


def test_file_names_stay_text(page):
    name = "<img src=x onerror=alert(1)><b>Ü&amp;会议" + "long" * 30 + ".wav"
    page.set_viewport_size(PHONE)
    drop(page, "[data-track=far]", {name: FAR.read_bytes()})
    drop(page, "[data-track=mic]", {name: b"no audio"})
    expect(page.locator("#error")).to_have_text(f"This browser cannot read “{name}” as audio.")
    expect(page.locator("#error")).to_be_in_viewport()
    screenshot(page, "error-phone")
    drop(page, "[data-track=mic]", {name: MIC.read_bytes()})
    wait_for_result(page)
    for shown in ["#far-name", "#mic-name", "#title"]:
        assert page.text_content(shown) == name
    assert page.locator("img, b").count() == 0
    screenshot(page, "names-phone")


def test_unrelated_files_are_said_to_hold_no_echo(page, tmp_path):
    subprocess.run(["sox", FAR, tmp_path / "far.wav", "reverse"], check=True)
    page.set_input_files("#mic", [tmp_path / "far.wav", MIC])
    wait_for_result(page)
    assert statistic(page, "Echo") == "None found"
    assert page.text_content("#advice").startswith("No echo was found")
    page.click("#swap")
    wait_for_result(page)
    assert page.text_content("#title") == "far.wav"


@pytest.mark.parametrize(
    ("effects", "message"),
    [(["trim", "0", "0"], "cannot read"), (["channels", "9"], "micChannels must be from 1 to 8")],
)
def test_a_file_that_cannot_be_used_replaces_the_result_with_the_cause(
    page, tmp_path, effects, message
):
    subprocess.run(["sox", MIC, tmp_path / "mic.wav", *effects], check=True)
    open_demo(page)
    page.set_input_files("#mic", [FAR, tmp_path / "mic.wav"])
    expect(page.locator("#error")).to_contain_text(message)
    expect(page.locator("#result")).to_be_hidden()


def test_the_latest_choice_wins(page):
    page.set_input_files("#mic", [FAR, MIC])
    open_demo(page)
    assert page.text_content("#title") == "The demo call"
