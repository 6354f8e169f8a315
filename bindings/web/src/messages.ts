// What passes between worklet.ts on the main thread and processor.ts on the audio thread.
import type { Options } from "./fields.js";

export const PROCESSOR_NAME = "unecho";

export interface Setup {
  module: WebAssembly.Module;
  options: Options;
}

export interface Request {
  call: "stats" | "setSuppression" | "setNoiseReduction" | "reset" | "close";
  argument?: unknown;
}

/** One for the setup, and then one for each request, in order. */
export type Reply = { value: unknown } | { error: unknown };
