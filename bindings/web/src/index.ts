export { Canceller } from "./canceller.js";
export type { Method, Options, Stats, Suppression } from "./fields.js";
export { init, initSync, version } from "./load.js";
export { cancel, cancelRecording } from "./recording.js";
export type { Reader, RecordingOptions, Writer } from "./recording.js";
export type { Samples } from "./samples.js";
export { QueueFullError } from "./wasm.js";
