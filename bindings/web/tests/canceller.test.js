import assert from "node:assert/strict";
import { test } from "node:test";
import { cancel, Canceller, init, QueueFullError } from "unecho";

import { wasm } from "../node_modules/unecho/wasm.js";
import { agreementDb, demoCall, inBlocks, ratioDb } from "./support.js";

const call = demoCall({}, 2);
const hiss = Float32Array.from(
  { length: 7 * 16000 },
  (_, i) => 0.3 * Math.sin(i * i) * Math.sin(i / 2000),
);
const memoryBytes = () => wasm().c.memory.buffer.byteLength;

test("play and capture cancel echo across rates and sample types", () => {
  const options = { farSampleRateHz: 24000 };
  const { far, mic } = demoCall(options, 8);
  const canceller = new Canceller({ ...options, queueS: 10 });
  assert.equal(canceller.stats().delayMs, null);
  canceller.play(Int16Array.from(far, (x) => x * 32768));
  mic[0] = NaN;
  const out = canceller.capture(mic);
  assert.ok(ratioDb(mic.subarray(48000), out.subarray(48000)) > 15);
  const { delayMs, echoFound, micMuted, nonFiniteSamples, overruns } = canceller.stats();
  assert.ok(Math.abs(delayMs - 120) < 5, `${delayMs} ms`);
  assert.deepEqual([echoFound, micMuted, nonFiniteSamples, overruns], [true, false, 1, 0]);
});

test("the output does not depend on the blocks, and may replace mic", () => {
  const canceller = new Canceller();
  const expected = inBlocks(canceller, call);
  canceller.reset();
  assert.equal(canceller.process(new Float32Array(), new Float32Array()).length, 0);
  const mic = call.mic.slice();
  assert.equal(canceller.process(call.far, mic, mic), mic);
  assert.deepEqual(mic, expected);
});

test("integers give the output of floats", () => {
  const [far, mic] = [call.far, call.mic].map((all) => Int16Array.from(all, (x) => x * 32768));
  const floats = (all) => Float32Array.from(all, (x) => x / 32768);
  const expected = new Canceller().process(floats(far), floats(mic));
  const out = floats(new Canceller().process(far, mic));
  assert.ok(
    out.some((x) => x !== 0) && out.every((x, i) => Math.abs(x - expected[i]) <= 1 / 32768),
  );
});

test("each bad option throws, and is named", () => {
  const cases = [
    [{ sampleRateHz: 7 }, RangeError, /^sampleRateHz must be from 8000/],
    [{ sampleRateHz: 2 ** 32 + 16000 }, RangeError, /^sampleRateHz must be a 32-bit integer/],
    [{ sampleRateHz: "16000" }, TypeError, /^sampleRateHz must be a number, not "16000"/],
    [{ farSampleRateHz: 0 }, RangeError, /^farSampleRateHz must be from/],
    [{ micChannels: 1.5 }, RangeError, /^micChannels must be a 32-bit integer/],
    [{ farChannels: 9 }, RangeError, /^farChannels must be from/],
    [{ method: "toString" }, RangeError, /^method must be one of bilinear/],
    [{ paper: true }, RangeError, /^paper needs/],
    [{ suppression: 1 }, RangeError, /^suppression must be one of off/],
    [{ noiseReduction: "false" }, TypeError, /^noiseReduction must be true or false/],
    [
      { lowLatency: true, hopMs: 4 },
      RangeError,
      /^lowLatency cannot be used with frameMs or hopMs/,
    ],
    [{ delayMs: NaN }, RangeError, /^delayMs must be from/],
    [{ delayMs: null }, TypeError, /^delayMs must be a number/],
    [{ queueS: 0 }, RangeError, /^queueS must be from/],
    [{ tailMs: Infinity }, RangeError, /^tailMs must be from/],
    [{ frameMs: -0 }, RangeError, /^frameMs must be from/],
    [{ hopMs: 7 }, RangeError, /^hopMs \(7\) must divide/],
    [{ taps: 0 }, RangeError, /^taps must be from/],
    [{ order: 2 }, RangeError, /^order applies only/],
    [{ forgetting: 0.9 }, RangeError, /^forgetting applies only/],
    [{ shape: 1 }, RangeError, /^shape applies only/],
    [{ bases: 2 }, RangeError, /^bases applies only/],
    [{ sampleRate: 16000 }, TypeError, /^there is no option sampleRate, only sampleRateHz/],
    [48000, TypeError, /^options must be an object/],
    [null, TypeError, /^options must be an object/],
  ];
  for (const [options, { name }, message] of cases) {
    assert.throws(() => new Canceller(options), { name, message });
  }
});

test("bad buffers throw, and change nothing", () => {
  const canceller = new Canceller({ farChannels: 2 });
  const f = (length) => new Float32Array(length).fill(0.1);
  assert.throws(() => canceller.process(f(21), f(10)), /far has 21 samples/);
  assert.throws(() => canceller.process(f(40), f(10)), /cover different times/);
  assert.throws(() => canceller.process(f(20), f(10), f(9)), /out must have as many frames/);
  assert.throws(
    () => canceller.process(new Int16Array(20), f(10)),
    /far must have the sample type/,
  );
  assert.throws(
    () => canceller.capture(f(10), new Int16Array(10)),
    /out must have the sample type/,
  );
  assert.throws(() => canceller.capture([0, 0]), /mic must be a Float32Array/);
  assert.throws(() => canceller.play(Buffer.alloc(4)), /far must be a Float32Array/);
  assert.throws(() => canceller.play(), /far must be a Float32Array/);
  for (const frames of [-1, 0.5, NaN, 2 ** 31]) {
    assert.throws(() => canceller.skipCapture(frames), /frames must/);
  }
  const fresh = new Canceller({ farChannels: 2 });
  assert.deepEqual(canceller.process(f(64000), call.mic), fresh.process(f(64000), call.mic));
});

test("the queue can be paused, cleared and skipped", () => {
  const canceller = new Canceller();
  const hearsFar = () => canceller.capture(new Int16Array(16000)) && canceller.stats().farAudible;
  const steps = [
    [() => canceller.play(hiss), true],
    [() => canceller.pausePlayback(), false],
    [() => canceller.resumePlayback(), true],
    [() => canceller.clearPlayback(), false],
    [() => canceller.play(hiss), true],
    [() => canceller.skipCapture(6 * 16000), false],
  ];
  for (const [step, expected] of steps) {
    step();
    assert.equal(hearsFar(), expected, String(step));
  }
});

test("a full queue has an error of its own, and keeps what fits", () => {
  const canceller = new Canceller({ queueS: 2 });
  assert.throws(() => canceller.play(hiss), QueueFullError);
  canceller.capture(new Int16Array(16000));
  const { farAudible, overruns, worstMic, micClippedS } = canceller.stats();
  assert.deepEqual([farAudible, overruns, worstMic, micClippedS], [true, 1, 1, 0]);
  new Canceller().play(new Int16Array(120 * 16000));
});

test("the worklet's entry loads without Web Audio, as on a server", async () => {
  const { CancellerNode } = await import("unecho/worklet");
  await assert.rejects(CancellerNode.create({ sampleRate: 48000 }), /HTTPS or localhost/);
});

test("the controls act as the options do", () => {
  const canceller = new Canceller();
  let before = inBlocks(canceller, call);
  for (const noiseReduction of [false, true]) {
    canceller.setSuppression("off");
    canceller.setNoiseReduction(noiseReduction);
    canceller.reset();
    const out = inBlocks(canceller, call);
    assert.deepEqual(out, inBlocks(new Canceller({ suppression: "off", noiseReduction }), call));
    assert.ok(agreementDb(out, before) < Infinity);
    before = out;
  }
  assert.throws(() => canceller.setSuppression("loud"), /suppression must be one of/);
  assert.throws(() => canceller.setNoiseReduction(1), /true or false/);
  const bare = new Canceller({ method: "ssm", paper: true });
  assert.throws(() => bare.setSuppression("normal"), /paper/);
  assert.throws(() => bare.setNoiseReduction(true), /paper/);
});

test("the latency follows the options", () => {
  assert.equal(new Canceller({ frameMs: 16 }).latencySamples, 255);
});

test("a canceller outlives the memory's growth, and a second init", async () => {
  const expected = inBlocks(new Canceller(), call);
  const canceller = new Canceller();
  const before = memoryBytes();
  new Canceller({ sampleRateHz: 96000, queueS: 600 }).close();
  assert.ok(memoryBytes() > before);
  assert.ok((await init()) instanceof WebAssembly.Module);
  assert.deepEqual(inBlocks(canceller, call), expected);
});

test("closing frees the memory, and ends the use", () => {
  const large = () => new Canceller({ sampleRateHz: 48000, queueS: 600 });
  const canceller = large();
  canceller.close();
  canceller.close();
  assert.throws(() => canceller.stats(), /closed/);
  const before = memoryBytes();
  for (let i = 0; i < 5; ++i) large().close();
  assert.equal(memoryBytes(), before);
});

test("thousands of refusals use up neither the stack nor the memory", () => {
  const before = memoryBytes();
  for (let i = 0; i < 20000; ++i) assert.throws(() => new Canceller({ hopMs: 7 }), RangeError);
  assert.equal(memoryBytes(), before);
  assert.equal(new Canceller().process(call.far, call.mic).length, call.mic.length);
});

test("a beam has one channel, in a stream and in a recording", () => {
  const options = { micChannels: 2, beamform: true };
  const pair = Float32Array.from({ length: 2 * call.mic.length }, (_, i) => call.mic[i >> 1]);
  const beam = new Canceller(options).process(call.far, pair);
  assert.equal(beam.length, call.mic.length);
  assert.ok(agreementDb(beam, new Canceller().process(call.far, call.mic)) > 20);
  assert.equal(cancel(call.far, pair, options).out.length, call.mic.length);
});
