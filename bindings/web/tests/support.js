// Paths are from the project's root, where `./dev web` runs this after making what they name.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folder = mkdtempSync(join(tmpdir(), "unecho-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

export const scratchFile = (name) => join(folder, name);
export const run = (program, ...args) =>
  execFileSync(program, args.map(String), { maxBuffer: Infinity });
const floats = (bytes) => new Float32Array(Uint8Array.from(bytes).buffer);

export const readAudio = (path, ...effects) =>
  floats(run("sox", "-V1", "-D", path, "-t", "f32", "-", ...effects));

/** The demo call in the formats that `options` name. A second channel is a later, softer copy. */
export function demoCall(options = {}, seconds = 15, gainDb = -1) {
  const { sampleRateHz = 16000, farSampleRateHz = sampleRateHz, micChannels = 1, farChannels = 1 } =
    options;
  const track = (name, rateHz, channels) => {
    const spread = channels === 2 ? ["remix", "1", "1v0.5", "delay", "0", "0.002"] : [];
    return readAudio(
      `build/demo/${name}.wav`,
      "gain",
      gainDb,
      "rate",
      rateHz,
      ...spread,
      "trim",
      0,
      seconds,
    );
  };
  return {
    far: track("far", farSampleRateHz, farChannels),
    mic: track("mic", sampleRateHz, micChannels),
  };
}

/** Runs the native library as `inBlocks` runs the module. */
export function nativeStream({ far, mic }, options) {
  const { sampleRateHz = 16000, farSampleRateHz = sampleRateHz, micChannels = 1, farChannels = 1 } =
    options;
  const paths = ["far", "mic", "out"].map(scratchFile);
  writeFileSync(paths[0], far);
  writeFileSync(paths[1], mic);
  const formats = [sampleRateHz, farSampleRateHz, micChannels, farChannels];
  const cpuS = Number(run("build/web/native", ...paths, ...formats, options.lowLatency ? 1 : 0));
  return { out: floats(readFileSync(paths[2])), cpuS };
}

/** Cancels a call in blocks of 10 ms. */
export function inBlocks(canceller, { far, mic }, { sampleRateHz = 16000, micChannels = 1 } = {}) {
  const out = new mic.constructor(mic.length);
  const count = mic.length / ((sampleRateHz / 100) * micChannels);
  const block = (all, i) => all.subarray((i * all.length) / count, ((i + 1) * all.length) / count);
  for (let i = 0; i < count; ++i) canceller.process(block(far, i), block(mic, i), block(out, i));
  return out;
}

const energy = (samples) => samples.reduce((sum, x) => sum + x * x, 0);
export const ratioDb = (a, b) => 10 * Math.log10(energy(a) / energy(b));

/** How far the difference of two signals lies below the second. */
export function agreementDb(actual, expected) {
  if (actual.length !== expected.length) {
    throw new Error(`${actual.length} samples, not ${expected.length}`);
  }
  return ratioDb(expected, actual.map((x, i) => x - expected[i]));
}
