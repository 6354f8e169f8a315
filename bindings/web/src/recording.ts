import { CONFIG, type Options, STATS, type Stats } from "./fields.js";
import { ERROR_BYTES, MODES } from "./layout.js";
import { checkIsObject, oneOf, outChannels, toConfig, writeConfig } from "./options.js";
import { countFrames, isFloat } from "./samples.js";
import { blankStats, readStats } from "./stats.js";
import { wasm } from "./wasm.js";

export interface RecordingOptions extends Options {
  /**
   * "offline" finds an offset between the tracks, and is converged from the start. "causal" works
   * as a live call would. "auto" is offline, unless `paper` or `lowLatency` is on. It is the default
   * of `cancel`, and "causal" that of `cancelRecording`, whose readers may be unable to go back.
   */
  mode?: keyof typeof MODES;
  /** Called after each write, with the number of frames written so far. */
  observe?: (frames: number, stats: Stats) => void;
}

/**
 * Fills `samples` from the track's frame `firstFrame` on. Returns how many frames it gave, which is
 * fewer than fit only at the track's end. `samples` is valid only until it returns.
 */
export type Reader = (firstFrame: number, samples: Float32Array) => number;
/** Takes the next samples of the output, which are valid only until it returns. */
export type Writer = (samples: Float32Array) => void;

/**
 * Cancels the echo in a recording that is in memory. The output has mic's length and lines up with
 * it. Far may be shorter or longer.
 */
export function cancel(
  far: Float32Array,
  mic: Float32Array,
  options: RecordingOptions = {},
): { out: Float32Array; stats: Stats } {
  checkIsObject(options);
  const readFar = arrayReader("far", far, options.farChannels);
  const readMic = arrayReader("mic", mic, options.micChannels);
  const out = new Float32Array(mic.length / (options.micChannels ?? 1) * outChannels(options));
  let written = 0;
  const write: Writer = (samples) => {
    out.set(samples, written);
    written += samples.length;
  };
  return { out, stats: run(readFar, readMic, write, options, "auto") };
}

function arrayReader(name: string, track: Float32Array, channels = 1): Reader {
  if (!isFloat(track)) throw new TypeError(`${name} must be a Float32Array`);
  countFrames(name, track, channels);
  return (firstFrame, samples) => {
    const part = track.subarray(firstFrame * channels, firstFrame * channels + samples.length);
    samples.set(part);
    return part.length / channels;
  };
}

/** {@link cancel} in constant memory. What a callback throws ends the work, and is thrown on. */
export function cancelRecording(
  far: Reader,
  mic: Reader,
  out: Writer,
  options: RecordingOptions = {},
): Stats {
  checkIsObject(options);
  return run(far, mic, out, options, "causal");
}

function run(
  far: Reader,
  mic: Reader,
  out: Writer,
  options: RecordingOptions,
  usualMode: keyof typeof MODES,
): Stats {
  const { mode = usualMode, observe, ...rest } = options;
  for (const [name, callback] of Object.entries({ far, mic, out, observe: observe ?? out })) {
    if (typeof callback !== "function") throw new TypeError(`${name} must be a function`);
  }
  const config = toConfig(rest);
  const modeCode = oneOf(MODES)("mode", mode);
  const library = wasm();
  // Not the scratch area: a callback may use a canceller.
  const address = library.allocate(CONFIG.bytes + STATS.bytes + ERROR_BYTES);
  const stats = address + CONFIG.bytes;
  const error = stats + STATS.bytes;
  writeConfig(config, library.view, address);
  blankStats(library.view, stats);

  // What is thrown waits here, while the library unwinds its own frames and frees their memory.
  const thrown: unknown[] = [];
  const guarded = (work: () => number | void): number => {
    try {
      return work() ?? 0;
    } catch (failure) {
      thrown.push(failure);
      return -1;
    }
  };
  const floats = (at: number, count: number) =>
    new Float32Array(library.c.memory.buffer, at, count);
  const outer = library.callbacks;
  library.callbacks = {
    read: (isMic, firstFrame, at, frames) =>
      guarded(() => {
        const channels = isMic ? config.micChannels : config.farChannels;
        const given = (isMic ? mic : far)(firstFrame, floats(at, frames * channels));
        if (Number.isInteger(given) && given >= 0 && given <= frames) return given;
        throw new RangeError(
          `${isMic ? "mic" : "far"} must return from 0 to ${frames} frames, not ${given}`,
        );
      }),
    write: (at, frames) => guarded(() => void out(floats(at, frames * outChannels(config)))),
    observe: (frames) => guarded(() => void observe?.(frames, readStats(library.view, stats))),
  };
  try {
    const status = library.c.cancel_recording(address, modeCode, observe ? 1 : 0, stats, error);
    if (thrown.length > 0) throw thrown[0];
    library.check(status, error);
    return readStats(library.view, stats);
  } finally {
    library.callbacks = outer;
    library.c.free(address);
  }
}
