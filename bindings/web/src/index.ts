export { Canceller } from "./canceller.js";
export { init, initSync, version } from "./load.js";
export type { Method, Options, Suppression } from "./options.js";
export { cancel, cancelRecording } from "./recording.js";
export type { Reader, RecordingOptions, Writer } from "./recording.js";
export type { Samples } from "./samples.js";
export type { Stats } from "./stats.js";
