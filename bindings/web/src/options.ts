import { CONFIG, CONFIG_FIELDS, METHODS, SUPPRESSIONS, ZERO } from "./layout.js";

/** How echo and voice are separated. All but "bilinear" are from Cheng et al.'s paper. */
export type Method = keyof typeof METHODS;
/** How firmly the echo that the filter leaves is turned down. */
export type Suppression = keyof typeof SUPPRESSIONS;

/** What to cancel, and how. docs/configuration.md lists the defaults and the limits. */
export interface Options {
  /** Of mic and out. 16000 unless given. */
  sampleRateHz?: number;
  /** Of far, where it differs. */
  farSampleRateHz?: number;
  micChannels?: number;
  farChannels?: number;
  method?: Method;
  /** Runs one of the paper's methods bare, with its settings. */
  paper?: boolean;
  suppression?: Suppression;
  /** Also removes the background noise. */
  noiseReduction?: boolean;
  /** At most 10 ms of latency, for more CPU time. */
  lowLatency?: boolean;
  /** A known delay of the echo behind far, which replaces the search. */
  delayMs?: number;
  /** How much audio `play` may hold ahead of the loudspeaker, in seconds. */
  queueS?: number;
  /** Length of the echo path that is modelled. */
  tailMs?: number;
  /** STFT frame, which sets the latency. */
  frameMs?: number;
  /** STFT hop. */
  hopMs?: number;
  /** The tail in hops, instead of `tailMs`. */
  taps?: number;
  /** Terms of the odd power series, in the paper's methods. */
  order?: number;
  /** Forgetting factor of "auxiva" and "ilrma". */
  forgetting?: number;
  /** Shape of the source model of "auxiva". */
  shape?: number;
  /** Bases of the source model of "ilrma". */
  bases?: number;
}

type Field = keyof typeof CONFIG_FIELDS;
type Encoder = (name: string, value: unknown) => number;

function shown(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

/** @internal */
export const flag: Encoder = (name, value) => {
  if (typeof value !== "boolean") {
    throw new TypeError(`${name} must be true or false, not ${shown(value)}`);
  }
  return Number(value);
};

const real: Encoder = (name, value) => {
  if (typeof value !== "number") {
    throw new TypeError(`${name} must be a number, not ${shown(value)}`);
  }
  return value;
};

/** @internal */
export const whole: Encoder = (name, value) => {
  const number = real(name, value);
  if (number !== (number | 0)) {
    throw new RangeError(`${name} must be a 32-bit integer, not ${number}`);
  }
  return number;
};

/** @internal */
export function oneOf(codes: Record<string, number>): Encoder {
  const names = Object.keys(codes);
  return (name, value) => {
    if (typeof value === "string" && names.includes(value)) return codes[value];
    throw new RangeError(`${name} must be one of ${names.join(", ")}, not ${shown(value)}`);
  };
}

/** In C, zero means the default, and the number zero has a code of its own. */
function optional(encode: Encoder): Encoder {
  return (name, value) => {
    const number = encode(name, value);
    return number === 0 ? ZERO : number;
  };
}

/** Its type makes the compiler ask for each field of the C struct, here and in `Options`. */
const ENCODERS:
  & Record<keyof Options, Encoder>
  & Record<Exclude<Field, "structSize" | "delayKnown">, Encoder> = {
    sampleRateHz: whole,
    farSampleRateHz: optional(whole),
    micChannels: whole,
    farChannels: whole,
    method: oneOf(METHODS),
    paper: flag,
    suppression: oneOf(SUPPRESSIONS),
    noiseReduction: flag,
    lowLatency: flag,
    delayMs: real,
    queueS: optional(real),
    tailMs: optional(real),
    frameMs: optional(real),
    hopMs: optional(real),
    taps: optional(whole),
    order: optional(whole),
    forgetting: optional(real),
    shape: optional(real),
    bases: optional(whole),
  };

/** @internal The fields of a unecho_config. Those that are left out are zero. */
export type Config = Partial<Record<Field, number>> & { micChannels: number; farChannels: number };

/** @internal */
export function checkIsObject(options: unknown): void {
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    throw new TypeError("options must be an object, such as { sampleRateHz: 48000 }");
  }
}

/** @internal Checks names and types. The library checks the values. */
export function toConfig(options: Options): Config {
  checkIsObject(options);
  const config: Config = {
    structSize: CONFIG.bytes,
    sampleRateHz: 16000,
    micChannels: 1,
    farChannels: 1,
  };
  const names = Object.keys(ENCODERS) as (keyof Options)[];
  for (const given of Object.keys(options) as (keyof Options)[]) {
    if (!names.includes(given)) {
      throw new TypeError(`there is no option ${given}, only ${names.join(", ")}`);
    }
  }
  for (const name of names) {
    if (options[name] !== undefined) config[name] = ENCODERS[name](name, options[name]);
  }
  config.delayKnown = Number(options.delayMs !== undefined);
  return config;
}

/** @internal */
export function writeConfig(config: Config, view: DataView, address: number): void {
  for (const { name, type, offset } of CONFIG.fields) {
    if (type === "double") view.setFloat64(address + offset, config[name] ?? 0, true);
    else view.setInt32(address + offset, config[name] ?? 0, true);
  }
}
