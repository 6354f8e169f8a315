// The constants of include/unecho/unecho.h, which tests/header.test.js compares with it, and the
// form in which fields.ts describes its structs.

export interface Field {
  offset: number;
  /** A choice has the code of each of its names. */
  type: "switch" | "whole" | "real" | "count" | Record<string, number>;
  /** Of the flag that says whether it has a value. */
  knownOffset?: number;
  /** Whether zero means the default, so that the number zero needs a code of its own. */
  optional?: boolean;
  /** What an option that is not given is set to, if not zero. */
  initial?: number;
}

/** Each begins with its size, in 32 bits. */
export interface Struct {
  bytes: number;
  fields: Record<string, Field>;
}

export const MODES = { causal: 0, offline: 1, auto: 2 };
export const ERRORS = {
  argument: -1,
  config: -2,
  lengthMismatch: -3,
  callback: -4,
  memory: -5,
  internal: -6,
  queueFull: -7,
};
/** The number zero, for an option in which 0 means the default. */
export const ZERO = -0x7fffffff - 1;
export const ERROR_BYTES = 256;

export function camelCase(text: string): string {
  return text.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
