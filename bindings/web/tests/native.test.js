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

/**
 * `compare` takes a gain for the call. A fault of the port shows at every gain. A rounding that
 * turns a decision shows at some, as it does between two native targets.
 */
function assertAgreement(t, compare) {
  const dbs = [-1, -2, -3, -4, -5].map(compare).sort((a, b) => a - b);
  t.diagnostic(`${dbs.map((db) => db.toFixed(0)).join(", ")} dB`);
  assert.ok(dbs[4] > LEAST_AGREEMENT_DB && dbs[2] > LEAST_AGREEMENT_DB - 10, `${dbs} dB`);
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
    assertAgreement(t, (gainDb) => {
      const call = demoCall(options, 15, gainDb);
      const out = inBlocks(new Canceller(options), call, options);
      return agreementDb(out, nativeStream(call, options).out);
    });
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
    let closest = { db: -Infinity }; // Its statistics have the least rounding in them.
    assertAgreement(t, (gainDb) => {
      const call = demoCall(options, 10, gainDb);
      const result = cancel(call.far, call.mic, options);
      const native = runCommand(call, options);
      const db = agreementDb(result.out, native.out);
      if (db > closest.db) closest = { db, native, stats: result.stats };
      return db;
    });
    const { native, stats } = closest;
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
