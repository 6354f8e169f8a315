// The module against a native build of the same sources.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { cancel, Canceller } from "unecho";

import {
  agreementDb,
  demoCall,
  inBlocks,
  nativeStream,
  readAudio,
  run,
  scratchFile,
} from "./support.js";

/** docs/web.md says why the outputs differ. */
const LEAST_AGREEMENT_DB = 50;

function assertAgreement(t, actual, expected) {
  const db = agreementDb(actual, expected);
  t.diagnostic(`${db.toFixed(0)} dB`);
  assert.ok(db > LEAST_AGREEMENT_DB, `${db} dB`);
}

for (
  const options of [
    {},
    { lowLatency: true },
    { sampleRateHz: 8000 },
    { sampleRateHz: 48000, micChannels: 2, farChannels: 2 },
    { farSampleRateHz: 44100 },
    { sampleRateHz: 48000, farSampleRateHz: 24000 },
  ]
) {
  test(`a stream with ${JSON.stringify(options)}`, (t) => {
    const call = demoCall(options);
    assertAgreement(
      t,
      inBlocks(new Canceller(options), call, options),
      nativeStream(call, options).out,
    );
  });
}

function runCommand(call, { mode, farSampleRateHz = 16000, ...options }) {
  const flags = Object.entries(options).flatMap(([name, value]) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    return value === true ? [flag] : [flag, value];
  });
  for (const [name, rateHz] of [["far", farSampleRateHz], ["mic", 16000]]) {
    const [raw, wav] = [scratchFile(name), scratchFile(`${name}.wav`)];
    writeFileSync(raw, call[name]);
    run("sox", "-V1", "-t", "f32", "-r", rateHz, "-c", 1, raw, wav);
    flags.push(`--${name}`, wav);
  }
  if (mode) flags.push(`--${mode}`);
  const report = run(
    "build/bin/unecho",
    "cancel",
    ...flags,
    "--out",
    scratchFile("out.wav"),
    "--json",
  );
  return { out: readAudio(scratchFile("out.wav")), report: JSON.parse(report) };
}

for (
  const options of [
    {},
    { mode: "causal" },
    { mode: "offline", farSampleRateHz: 22050 },
    { suppression: "off", delayMs: 110, tailMs: 100 },
    { suppression: "strong", noiseReduction: true, frameMs: 16, hopMs: 8 },
    { method: "auxiva", paper: true, delayMs: 115, forgetting: 0.98, shape: 0.5 },
    { method: "ilrma", bases: 4, order: 2, taps: 4 },
    { method: "ngiva" },
    { method: "ssm" },
  ]
) {
  test(`a recording with ${JSON.stringify(options)}`, (t) => {
    const call = demoCall(options, 10);
    const native = runCommand(call, options);
    const { out, stats } = cancel(call.far, call.mic, options);
    assertAgreement(t, out, native.out);
    for (const [name, value] of Object.entries(stats)) {
      const expected = native.report[
        name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
      ];
      if (expected !== undefined) {
        const tolerance = name.endsWith("Db") ? 0.5 : 0.1;
        assert.ok(Math.abs(value - expected) < tolerance, `${name}: ${value}, not ${expected}`);
      }
    }
  });
}
