"""The npm package's AudioWorklet, as the page's folder holds it."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import FAR, LEAST_AGREEMENT_DB, MIC, ROOT, SITE, native, ratio_db, samples_in

LEAST_BEAM_AGREEMENT_DB = 30  # A beam has more stages that carry rounding forward.
RENDER = """async (options) => {
  const { CancellerNode } = await import("./unecho/worklet.js");
  const context = new OfflineAudioContext(options.micChannels ?? 1, 15 * 16000, 16000);
  const node = await CancellerNode.create(context, options);
  for (const [input, name] of ["mic", "far"].entries()) {
    const bytes = await (await fetch(`demo/${name}.wav`)).arrayBuffer();
    const buffer = await context.decodeAudioData(bytes);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(node, 0, input);
    source.start();
  }
  node.connect(context.destination);
  const out = await context.startRendering();
  return out.getChannelData(out.numberOfChannels - 1).subarray(node.latencySamples).join();
}"""


@pytest.mark.parametrize(
    ("options", "flags", "channels"),
    [
        ({}, [], 1),
        ({"lowLatency": True, "suppression": "off"}, ["--low-latency", "--suppression", "off"], 1),
        ({"micChannels": 2, "farChannels": 2}, [], 2),
        ({"micChannels": 2, "farChannels": 2, "beamform": True}, ["--beamform"], 2),
    ],
)
def test_the_node_gives_the_native_output(page, tmp_path, options, flags, channels):
    for path in (FAR, MIC):
        samples, rate = soundfile.read(path, always_2d=True)
        soundfile.write(tmp_path / path.name, np.tile(samples, channels), rate, "FLOAT")
        # Chromium decodes 16 bits a little differently from the command, so it gets floats too.
        served = tmp_path / f"served-{path.name}"
        soundfile.write(served, samples, rate, "FLOAT")
        page.route(f"**/demo/{path.name}", lambda route, _, path=served: route.fulfill(path=path))
    expected = native(tmp_path / FAR.name, tmp_path / MIC.name, tmp_path, "--causal", *flags)
    out = samples_in(page.evaluate(RENDER, options))
    expected = expected.reshape(len(expected), -1)[: len(out), -1]
    least_db = LEAST_BEAM_AGREEMENT_DB if "beamform" in options else LEAST_AGREEMENT_DB
    assert ratio_db(expected, out - expected) > least_db


def test_controls_answer_and_mistakes_are_rejected(page):
    page.click("h1")  # A context starts only after a gesture.
    outcomes = page.evaluate("""async () => {
      const { CancellerNode } = await import("./unecho/worklet.js");
      const context = new AudioContext();
      const outcome = (promise) => promise.then(() => "done", String);
      const node = await CancellerNode.create(context, { method: "ssm", paper: true });
      const other = await CancellerNode.create(context);
      return [
        await outcome(CancellerNode.create(context, { tailMs: 0 })),
        await outcome(CancellerNode.create(context, { sampleRateHz: 16000 })),
        await outcome(CancellerNode.create(new OfflineAudioContext(1, 1, 192000))),
        ...(await Promise.all([
          node.setSuppression("strong"), node.setNoiseReduction(false), node.reset(), node.close(),
        ].map(outcome))),
        await outcome(node.stats()),
        (await other.stats()).delayMs,
        await outcome(context.close().then(() => other.stats())),
      ];
    }""")
    assert outcomes == [
        "RangeError: tailMs must be from 1 to 500, not 0",
        "TypeError: sampleRateHz is no option of a node, which has its context's rate",
        "RangeError: the context's sampleRate must be from 8000 to 96000, not 192000: "
        "use new AudioContext({ sampleRate: 48000 })",
        "RangeError: suppression cannot be used with paper",
        "done",
        "done",
        "done",
        "Error: the canceller is closed",
        None,
        "Error: the canceller's context is closed",
    ]


def test_the_manuals_snippet_runs(page, url):
    snippet = re.findall(r"```js\n(.*?)```", (ROOT / "docs/web.md").read_text(), re.DOTALL)[-1]
    body = snippet.replace('"unecho/worklet"', '"./unecho/worklet.js"')  # as a bundler would
    page.route(
        f"{url}main.js?manual", lambda r: r.fulfill(body=body, content_type="text/javascript")
    )
    page.context.grant_permissions(["microphone"])
    with page.expect_console_message(lambda line: line.type == "log") as logged:
        page.evaluate("async () => void (await import('./main.js?manual'))")
    assert logged.value.args[0].json_value()["echoFound"] is False


def test_the_manuals_own_worklet_gets_the_module(browser, url):
    manual = (ROOT / "docs/web.md").read_text().replace('"unecho"', f'"{url}unecho/index.js"')
    main, processor = re.findall(r"```javascript\n(.*?)```", manual, re.DOTALL)
    with tempfile.TemporaryDirectory(dir=SITE.parent) as folder, browser.new_page() as page:
        Path(folder, "main.js").write_text(main + "export { node };")
        Path(folder, "my-processor.js").write_text(processor)
        page.goto(f"{url}../{Path(folder).name}/")
        latency = page.evaluate("""async () => {
          window.context = new OfflineAudioContext(1, 128, 16000);
          const { node } = await import("./main.js");
          return new Promise((resolve, reject) => {
            node.port.onmessage = ({ data }) => resolve(data);
            node.onprocessorerror = reject;
          });
        }""")
    assert latency == 511
