// The one instance of the module in this thread, and its memory.
import { camelCase, ERROR_BYTES, ERRORS } from "./layout.js";

type CFunction = (a?: number, b?: number, c?: number, d?: number, e?: number, f?: number) => number;
type CName =
  | "version"
  | "status_message"
  | "create"
  | "destroy"
  | "reset"
  | "latency_samples"
  | "get_stats"
  | `${"process" | "play" | "capture"}_${"f32" | "i16"}`
  | `${"clear" | "pause" | "resume"}_playback`
  | "skip_capture"
  | "set_suppression"
  | "set_noise_reduction";
type Exports = Record<`unecho_${CName}` | "cancel_recording" | "malloc" | "free", CFunction> & {
  memory: WebAssembly.Memory;
  _initialize(): void;
};

/** What recording.cpp imports. */
export interface Callbacks {
  read(isMic: number, firstFrame: number, samples: number, frames: number): number;
  write(samples: number, frames: number): number;
  observe(frames: number): number;
}

/** Holds the blocks of a call without growing: 85 ms of stereo far and mic at 48 kHz. */
const FIRST_SCRATCH_BYTES = 1 << 16;
const LARGEST_BYTES = 2 ** 31 - 1;
const WASI_NOT_SUPPORTED = 52;

/** `play` has kept what fits `queueS`, and dropped the rest, whose echo will pass. */
export class QueueFullError extends Error {
  override readonly name = "QueueFullError";
}

export class Wasm {
  readonly c: Exports;
  /** Those of the recording that is being cancelled. */
  callbacks?: Callbacks;
  // Views of the memory. They are replaced whenever it grows, so do not keep one across a call.
  view!: DataView;
  f32!: Float32Array;
  i16!: Int16Array;
  #scratch = 0;
  #scratchBytes = 0;

  constructor(readonly module: WebAssembly.Module, instance: WebAssembly.Instance) {
    this.c = instance.exports as Exports;
    this.refreshViews();
  }

  refreshViews(): void {
    const { buffer } = this.c.memory;
    this.view = new DataView(buffer);
    this.f32 = new Float32Array(buffer);
    this.i16 = new Int16Array(buffer);
  }

  allocate(bytes: number): number {
    const address = bytes <= LARGEST_BYTES ? this.c.malloc(bytes) : 0;
    if (address === 0) this.check(ERRORS.memory);
    return address;
  }

  /** Room for the arguments of one call. The next call may overwrite it. */
  scratch(bytes: number): number {
    if (bytes > this.#scratchBytes || this.#scratch === 0) {
      const size = Math.max(bytes, FIRST_SCRATCH_BYTES);
      const larger = this.allocate(size);
      this.c.free(this.#scratch);
      this.#scratch = larger;
      this.#scratchBytes = size;
    }
    return this.#scratch;
  }

  /** An AudioWorklet has no TextDecoder, and the library speaks ASCII. */
  text(address: number): string {
    const bytes = new Uint8Array(this.c.memory.buffer, address, ERROR_BYTES);
    return String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
  }

  /** Throws unless `status` is success. `error` is the address of a unecho_error. */
  check(status: number, error?: number): void {
    if (status === 0) return;
    const message = camelCase(this.text(error ?? this.c.unecho_status_message(status)));
    if (status === ERRORS.queueFull) throw new QueueFullError(message);
    const callersFault = [ERRORS.argument, ERRORS.config, ERRORS.lengthMismatch].includes(status);
    throw callersFault ? new RangeError(message) : new Error(message);
  }
}

let current: Wasm | undefined;

export function isLoaded(): boolean {
  return current !== undefined;
}

export function wasm(): Wasm {
  if (!current) throw new Error("unecho is not loaded yet: await init() first");
  return current;
}

export function importsFor(module: WebAssembly.Module): WebAssembly.Imports {
  // The C library links its standard streams, which the core never uses.
  const system = WebAssembly.Module.imports(module)
    .filter((wanted) => wanted.module === "wasi_snapshot_preview1")
    .map(({ name }) => [name, () => WASI_NOT_SUPPORTED]);
  const callbacks = () => wasm().callbacks as Callbacks;
  return {
    wasi_snapshot_preview1: Object.fromEntries(system),
    env: {
      emscripten_notify_memory_growth: () => wasm().refreshViews(),
      read_track: (...all: Parameters<Callbacks["read"]>) => callbacks().read(...all),
      write_out: (samples: number, frames: number) => callbacks().write(samples, frames),
      observe: (frames: number) => callbacks().observe(frames),
    },
  };
}

/** Makes `instance` this thread's, unless another came first. */
export function adopt(module: WebAssembly.Module, instance: WebAssembly.Instance): void {
  if (current) return;
  if (!("unecho_create" in instance.exports)) throw new TypeError("the module is not unecho.wasm");
  current = new Wasm(module, instance);
  current.c._initialize();
}
