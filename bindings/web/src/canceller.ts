import { CONFIG, type Options, STATS, type Stats, type Suppression } from "./fields.js";
import { ERROR_BYTES } from "./layout.js";
import { encode, outChannels, toConfig, whole, writeConfig } from "./options.js";
import { countFrames, isFloat, type Samples } from "./samples.js";
import { blankStats, readStats } from "./stats.js";
import { wasm } from "./wasm.js";

const forgotten = new FinalizationRegistry((handle: number) => wasm().c.unecho_destroy(handle));

/**
 * Cancels echo in a stream. Use either `process`, or `play` with `capture`. Blocks may have any
 * length, and the output does not depend on it. A call that throws changes nothing, unless the
 * queue is full.
 */
export class Canceller {
  /** How far out lags mic, in samples of one channel. */
  readonly latencySamples: number;
  readonly #micChannels: number;
  readonly #farChannels: number;
  readonly #outChannels: number;
  #handle: number;

  /** Throws a TypeError or a RangeError that names the option, if one is not valid. */
  constructor(options: Options = {}) {
    const config = toConfig(options);
    const library = wasm();
    const address = library.scratch(CONFIG.bytes + ERROR_BYTES + 4);
    const error = address + CONFIG.bytes;
    const handle = error + ERROR_BYTES;
    writeConfig(config, library.view, address);
    library.check(library.c.unecho_create(address, handle, error), error);
    this.#handle = library.view.getUint32(handle, true);
    this.#micChannels = config.micChannels;
    this.#farChannels = config.farChannels;
    this.#outChannels = outChannels(config);
    this.latencySamples = library.c.unecho_latency_samples(this.#handle);
    forgotten.register(this, this.#handle, this);
  }

  /**
   * Takes far and mic for one stretch of time, and returns mic without the echo. To allocate
   * nothing, give `out`, which may be `mic` itself, or its start for the one channel of `beamform`.
   */
  process(far: Float32Array, mic: Float32Array, out?: Float32Array): Float32Array;
  process(far: Int16Array, mic: Int16Array, out?: Int16Array): Int16Array;
  process(far: Samples, mic: Samples, out?: Samples): Samples {
    const frames = countFrames("mic", mic, this.#micChannels);
    const farFrames = countFrames("far", far, this.#farChannels, mic);
    out = outputFor(mic, frames * this.#outChannels, out);
    const library = wasm();
    const micAt = library.scratch(mic.byteLength + far.byteLength);
    const farAt = micAt + mic.byteLength;
    copyIn(mic, micAt);
    copyIn(far, farAt);
    const process = isFloat(mic) ? library.c.unecho_process_f32 : library.c.unecho_process_i16;
    library.check(process(this.#open(), farAt, farFrames, micAt, micAt, frames));
    return copyOut(micAt, out);
  }

  /**
   * Hands over audio as it goes to the loudspeaker, or up to `queueS` ahead of it. If not all of it
   * fits, this keeps what does, and throws a QueueFullError.
   */
  play(far: Samples): void {
    const frames = countFrames("far", far, this.#farChannels);
    const library = wasm();
    const farAt = library.scratch(far.byteLength);
    copyIn(far, farAt);
    const play = isFloat(far) ? library.c.unecho_play_f32 : library.c.unecho_play_i16;
    library.check(play(this.#open(), farAt, frames));
  }

  /** Returns mic without the echo of what `play` was given. `out` is as in `process`. */
  capture(mic: Float32Array, out?: Float32Array): Float32Array;
  capture(mic: Int16Array, out?: Int16Array): Int16Array;
  capture(mic: Samples, out?: Samples): Samples {
    const frames = countFrames("mic", mic, this.#micChannels);
    out = outputFor(mic, frames * this.#outChannels, out);
    const library = wasm();
    const micAt = library.scratch(mic.byteLength);
    copyIn(mic, micAt);
    const capture = isFloat(mic) ? library.c.unecho_capture_f32 : library.c.unecho_capture_i16;
    library.check(capture(this.#open(), micAt, micAt, frames));
    return copyOut(micAt, out);
  }

  /** Discards what `play` was given and the loudspeaker has not played yet. */
  clearPlayback(): void {
    wasm().c.unecho_clear_playback(this.#open());
  }

  /** Says that the loudspeaker stops taking what `play` was given. A clear does not end a pause. */
  pausePlayback(): void {
    wasm().c.unecho_pause_playback(this.#open());
  }

  /** Says that the loudspeaker goes on from where it paused. */
  resumePlayback(): void {
    wasm().c.unecho_resume_playback(this.#open());
  }

  /** Says that so many frames of mic were lost before the next `capture`. They give no output. */
  skipCapture(frames: number): void {
    if (whole("frames", frames) < 0) {
      throw new RangeError(`frames must not be negative, and is ${frames}`);
    }
    wasm().check(wasm().c.unecho_skip_capture(this.#open(), frames));
  }

  /** Changes the suppression during a call, without a click. */
  setSuppression(level: Suppression): void {
    const status = wasm().c.unecho_set_suppression(this.#open(), encode("suppression", level));
    if (status !== 0) throw new RangeError("suppression cannot be used with paper");
  }

  /** Turns noise reduction on or off during a call, without a click. */
  setNoiseReduction(enabled: boolean): void {
    const status = wasm().c.unecho_set_noise_reduction(
      this.#open(),
      encode("noiseReduction", enabled),
    );
    if (status !== 0) throw new RangeError("noiseReduction cannot be used with paper");
  }

  /** What the canceller has found so far. */
  stats(): Stats {
    const library = wasm();
    const address = library.scratch(STATS.bytes);
    blankStats(library.view, address);
    library.check(library.c.unecho_get_stats(this.#open(), address));
    return readStats(library.view, address);
  }

  /** Forgets everything, as if newly made with the options that it has now. */
  reset(): void {
    wasm().c.unecho_reset(this.#open());
  }

  /** Frees the canceller's memory now. Garbage collection would too, but it cannot see the size. */
  close(): void {
    forgotten.unregister(this);
    wasm().c.unecho_destroy(this.#handle);
    this.#handle = 0;
  }

  #open(): number {
    if (this.#handle === 0) throw new Error("the canceller is closed");
    return this.#handle;
  }
}

function outputFor(mic: Samples, length: number, out?: Samples): Samples {
  if (out === undefined) {
    return isFloat(mic) ? new Float32Array(length) : new Int16Array(length);
  }
  if (countFrames("out", out, 1, mic) !== length) {
    throw new RangeError("out must have as many frames as mic");
  }
  return out;
}

function copyIn(samples: Samples, address: number): void {
  (isFloat(samples) ? wasm().f32 : wasm().i16).set(samples, address / samples.BYTES_PER_ELEMENT);
}

/** A loop, because `subarray` would leave garbage on the audio thread. */
function copyOut(address: number, out: Samples): Samples {
  const heap = isFloat(out) ? wasm().f32 : wasm().i16;
  const first = address / out.BYTES_PER_ELEMENT;
  for (let i = 0; i < out.length; ++i) out[i] = heap[first + i];
  return out;
}
