// Turns options into a unecho_config. Names and types are checked here, and values by the library.
import { CONFIG, type Options } from "./fields.js";
import { ZERO } from "./layout.js";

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

/** @internal The number that stands for a value of the option `name`. */
export const encode: Encoder = (name, value) => {
  const { type, optional } = CONFIG.fields[name];
  if (typeof type === "object") return oneOf(type)(name, value);
  const number = (type === "switch" ? flag : type === "real" ? real : whole)(name, value);
  return optional && number === 0 ? ZERO : number;
};

/** @internal The encoded options. Those that are left out are zero. */
export type Config = Partial<Record<string, number>> & { micChannels: number; farChannels: number };

/** @internal How many channels the output has. */
export function outChannels({ beamform, micChannels = 1 }: Options | Config): number {
  return beamform ? 1 : micChannels;
}

/** @internal */
export function checkIsObject(options: unknown): void {
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    throw new TypeError("options must be an object, such as { sampleRateHz: 48000 }");
  }
}

/** @internal */
export function toConfig(options: Options): Config {
  checkIsObject(options);
  const names = Object.keys(CONFIG.fields) as (keyof Options)[];
  for (const given of Object.keys(options) as (keyof Options)[]) {
    if (!names.includes(given)) {
      throw new TypeError(`there is no option ${given}, only ${names.join(", ")}`);
    }
  }
  const encoded = (name: keyof Options) =>
    options[name] === undefined ? CONFIG.fields[name].initial : encode(name, options[name]);
  return Object.fromEntries(names.map((name) => [name, encoded(name)])) as Config;
}

/** @internal */
export function writeConfig(config: Config, view: DataView, address: number): void {
  new Uint8Array(view.buffer, address, CONFIG.bytes).fill(0);
  view.setUint32(address, CONFIG.bytes, true);
  for (const [name, { type, offset, knownOffset }] of Object.entries(CONFIG.fields)) {
    const value = config[name];
    if (value === undefined) continue;
    if (type === "real") view.setFloat64(address + offset, value, true);
    else view.setInt32(address + offset, value, true);
    if (knownOffset) view.setInt32(address + knownOffset, 1, true);
  }
}
