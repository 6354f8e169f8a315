import assert from "node:assert/strict";
import { test } from "node:test";
import { cancel, Canceller, cancelRecording } from "unecho";

import { wasm } from "../node_modules/unecho/wasm.js";
import { demoCall, ratioDb } from "./support.js";

const silence = (firstFrame, samples) => (firstFrame < 1600 ? samples.fill(0).length : 0);
const ignore = () => {};

test("by default, cancel finds an echo that precedes far, in each of two microphones", () => {
  const options = { micChannels: 2, farSampleRateHz: 8000 };
  const { far, mic } = demoCall(options, 8);
  const late = mic.subarray(2 * 16000);
  const { out, stats } = cancel(far, late, options);
  assert.equal(out.length, late.length);
  assert.ok(ratioDb(late, out) > 12);
  assert.ok(Math.abs(stats.delayMs - (120 - 1000)) < 5, `${stats.delayMs} ms`);
});

test("low latency, the paper's methods and callbacks stay causal unless told otherwise", () => {
  const { far, mic } = demoCall({}, 3);
  const out = (options) => cancel(far, mic, options).out;
  for (const options of [{ lowLatency: true }, { method: "auxiva", paper: true }]) {
    assert.deepEqual(out(options), out({ ...options, mode: "causal" }));
    assert.notDeepEqual(out(options), out({ ...options, mode: "offline" }));
  }

  const starts = [];
  const pipe = (firstFrame, samples) => starts.push(firstFrame) && silence(firstFrame, samples);
  cancelRecording(silence, pipe, ignore);
  assert.ok(starts.length > 1 && starts.every((start, i) => i === 0 || start > starts[i - 1]));
});

test("the observer follows the writes, and may use the module itself", () => {
  const { far, mic } = demoCall({}, 1);
  const seen = [];
  const observe = (frames, stats) => {
    if (seen.length === 0) new Canceller({ queueS: 600 }).close(); // The memory grows.
    cancel(far.subarray(0, 10), mic.subarray(0, 10));
    seen.push([frames, stats]);
  };
  const { out, stats } = cancel(far, mic, { observe });
  assert.deepEqual(seen.at(-1), [mic.length, stats]);
  assert.deepEqual(out, cancel(far, mic).out);
});

test("what a callback throws comes back, and nothing leaks", () => {
  const failure = new Error("the disk is full");
  const fail = () => {
    throw failure;
  };
  const failEach = () => {
    for (
      const args of [[fail, silence, ignore], [silence, fail, ignore], [silence, silence, fail], [
        silence,
        silence,
        ignore,
        { observe: fail },
      ]]
    ) {
      assert.throws(() => cancelRecording(...args), (thrown) => thrown === failure);
    }
    return wasm().c.memory.buffer.byteLength;
  };
  const before = failEach();
  for (let i = 0; i < 50; ++i) assert.equal(failEach(), before);
});

test("bad arguments are named", () => {
  const three = new Float32Array(3);
  assert.throws(() => cancel(three, three, { micChannels: 2 }), /mic has 3 samples/);
  assert.throws(() => cancel(three, three, { micChannels: 0 }), /micChannels must be from/);
  assert.throws(() => cancel(new Int16Array(3), three), /far must be a Float32Array/);
  assert.throws(() => cancel(three, three, { mode: "fast" }), /mode must be one of/);
  assert.throws(() => cancel(three, three, { offline: true }), /offline/);
  assert.throws(() => cancel(three, three, { observe: true }), /observe must be a function/);
  assert.throws(() => cancelRecording(silence, ignore, ignore), /mic must return from 0/);
  assert.throws(() => cancelRecording(() => 1e9, silence, ignore), /far must return from 0/);
  assert.equal(cancel(three, new Float32Array()).out.length, 0);
});
