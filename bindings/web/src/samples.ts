/** Interleaved channels. Floats have their full scale at 1. */
export type Samples = Float32Array | Int16Array;

/** Unlike instanceof, the tag also knows an array from another realm. */
function kindOf(samples: unknown): unknown {
  return (samples as Samples | undefined)?.[Symbol.toStringTag];
}

/** @internal */
export function isFloat(samples: unknown): samples is Float32Array {
  return kindOf(samples) === "Float32Array";
}

/** @internal Counts the frames of a buffer, which must have the type of `like`. */
export function countFrames(
  name: string,
  samples: Samples,
  channels: number,
  like: Samples = samples,
): number {
  if (!isFloat(samples) && kindOf(samples) !== "Int16Array") {
    throw new TypeError(`${name} must be a Float32Array or an Int16Array`);
  }
  if (kindOf(samples) !== kindOf(like)) {
    throw new TypeError(`${name} must have the sample type of mic`);
  }
  if (samples.length % channels > 0) {
    throw new RangeError(
      `${name} has ${samples.length} samples, which is no multiple of its ${channels} channels`,
    );
  }
  return samples.length / channels;
}
