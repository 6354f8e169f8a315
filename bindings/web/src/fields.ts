// The options and the statistics, and where the C structs hold them.
import type { Struct } from "./layout.js";

// Generated: typescript_types, from api/definition.toml.
/** How echo and voice are separated. All but the default are from Cheng et al.'s paper. */
export type Method = "bilinear" | "auxiva" | "ilrma" | "ngiva" | "ssm";
/** How firmly the echo that the filter leaves is turned down. */
export type Suppression = "off" | "normal" | "strong";

/** What to cancel, and how. */
export interface Options {
  /** The sample rate of mic and out. Default: 16000. Limits: 8000 to 96000. */
  sampleRateHz?: number;
  /** The sample rate of far. Default: as mic. Limits: 8000 to 96000. */
  farSampleRateHz?: number;
  /** The number of microphones. Default: 1. Limits: 1 to 8. */
  micChannels?: number;
  /** The number of loudspeakers. Default: 1. Limits: 1 to 8. */
  farChannels?: number;
  /** How echo and voice are separated. Default: bilinear. Limits: bilinear, auxiva, ilrma, ngiva or
   * ssm. */
  method?: Method;
  /** Run the method bare, with the paper's settings. Default: off. Limits: only with auxiva, ilrma,
   * ngiva or ssm. */
  paper?: boolean;
  /** How firmly the remaining echo is turned down. Default: normal; off with `paper`. Limits: off,
   * normal or strong; only off with `paper`. */
  suppression?: Suppression;
  /** A known delay of the echo behind far. Default: searched for. Limits: 0 to 10000. */
  delayMs?: number;
  /** Length of the echo path that is modelled. Default: 400. Limits: 1 to 500. */
  tailMs?: number;
  /** The STFT frame, which sets the latency. Default: 32; 64 with `paper`. Limits: 8 to 256. */
  frameMs?: number;
  /** The STFT hop. Default: a quarter frame. Limits: 1 to 128; must divide the frame into 2 to 16
   * parts. */
  hopMs?: number;
  /** Length of the echo path in hops. Default: by the tail; 8 in the paper's methods; 3 with
   * `paper`. Limits: 1 to 500; at most 500 ms of hops; not with `tailMs`. */
  taps?: number;
  /** Terms of the odd power series. Default: 3. Limits: 1 to 8; only with auxiva, ilrma, ngiva or
   * ssm. */
  order?: number;
  /** The forgetting factor. Default: 0.995; 0.99 with `paper`. Limits: 0.8 to 0.99999; only with
   * auxiva or ilrma. */
  forgetting?: number;
  /** The shape of AuxIVA's source model. Default: 0.4. Limits: 0.01 to 2; only with auxiva. */
  shape?: number;
  /** The number of bases in ILRMA's source model. Default: 10. Limits: 1 to 64; only with ilrma. */
  bases?: number;
  /** How many seconds of far may wait ahead of the loudspeaker. Default: 150. Limits: 0.5 to
   * 600. */
  queueS?: number;
  /** Also remove the background noise. Default: off. Limits: not with `paper`. */
  noiseReduction?: boolean;
  /** At most 10 ms of latency instead of 32, for more CPU time. Default: off. Limits: only with
   * bilinear; not with `frameMs` or `hopMs`. */
  lowLatency?: boolean;
  /** Combine the microphones into one channel, with a beam that follows the talker. Default: off.
   * Limits: not with `paper`. */
  beamform?: boolean;
  /** Bring the voice to an even level. Default: off. Limits: not with `paper`. */
  gainControl?: boolean;
}

/** What the canceller has found. With several microphones, a fault at any counts. */
export interface Stats {
  /** Delay of the echo behind far, once it is known. */
  delayMs: number | null;
  /** Clock drift, positive when the loudspeaker's clock is the faster one. */
  driftPpm: number;
  /** How much less echo out holds than mic, in the last seconds without voice. */
  echoReductionDb: number;
  /** Whether mic held echo of far when far last played. */
  echoPresent: boolean;
  /** Whether echo has been present at any time since the start. */
  echoFound: boolean;
  /** NaN, infinite or absurd input samples, which were taken as silence. */
  nonFiniteSamples: number;
  /** Times that played audio had to be dropped. */
  overruns: number;
  /** Times that capture ran out of played audio. */
  underruns: number;
  /** How much less echo out holds than mic, in all time without voice. */
  overallReductionDb: number;
  /** For how long, of all echo without voice, the echo stayed audible. */
  echoLeftS: number;
  /** Whether echo is being cancelled now. */
  cancelling: boolean;
  /** Whether far holds more than silence or hiss now. */
  farAudible: boolean;
  /** Whether the echo has yet to be heard where it is expected. */
  delayUncertain: boolean;
  /** Whether mic is digital silence now. */
  micMuted: boolean;
  /** Whether mic is clipping now. */
  micClipping: boolean;
  /** Whether a second loudspeaker is heard, at a delay of its own. */
  secondEcho: boolean;
  /** From 0 to 1: that the local talker is speaking now. */
  speechProbability: number;
  /** For how long echo came before its far signal, and so could not be removed. */
  echoEarlyS: number;
  /** For how long echo came later than the longest delay, and so could not be removed. */
  echoLateS: number;
  /** For how long a microphone has clipped. */
  micClippedS: number;
  /** The microphone whose echo is reduced least, counted from 1. */
  worstMic: number;
}
// End of generated code.

// Generated: typescript_layouts, from api/definition.toml.
/** @internal */
export const CONFIG: Struct = {
  bytes: 120,
  fields: {
    sampleRateHz: { offset: 4, type: "whole", initial: 16000 },
    micChannels: { offset: 8, type: "whole", initial: 1 },
    farChannels: { offset: 12, type: "whole", initial: 1 },
    farSampleRateHz: { offset: 16, type: "whole", optional: true },
    method: { offset: 20, type: { bilinear: 0, auxiva: 1, ilrma: 2, ngiva: 3, ssm: 4 } },
    paper: { offset: 24, type: "switch" },
    suppression: { offset: 28, type: { off: 1, normal: 2, strong: 3 } },
    taps: { offset: 36, type: "whole", optional: true },
    order: { offset: 40, type: "whole", optional: true },
    bases: { offset: 44, type: "whole", optional: true },
    delayMs: { offset: 48, type: "real", knownOffset: 32 },
    tailMs: { offset: 56, type: "real", optional: true },
    frameMs: { offset: 64, type: "real", optional: true },
    hopMs: { offset: 72, type: "real", optional: true },
    forgetting: { offset: 80, type: "real", optional: true },
    shape: { offset: 88, type: "real", optional: true },
    queueS: { offset: 96, type: "real", optional: true },
    noiseReduction: { offset: 104, type: "switch" },
    lowLatency: { offset: 108, type: "switch" },
    beamform: { offset: 112, type: "switch" },
    gainControl: { offset: 116, type: "switch" },
  },
};

/** @internal */
export const STATS: Struct = {
  bytes: 144,
  fields: {
    echoPresent: { offset: 4, type: "switch" },
    echoFound: { offset: 8, type: "switch" },
    delayMs: { offset: 16, type: "real", knownOffset: 12 },
    driftPpm: { offset: 24, type: "real" },
    echoReductionDb: { offset: 32, type: "real" },
    nonFiniteSamples: { offset: 40, type: "count" },
    overruns: { offset: 48, type: "count" },
    underruns: { offset: 56, type: "count" },
    overallReductionDb: { offset: 64, type: "real" },
    echoLeftS: { offset: 72, type: "real" },
    cancelling: { offset: 80, type: "switch" },
    farAudible: { offset: 84, type: "switch" },
    delayUncertain: { offset: 88, type: "switch" },
    micMuted: { offset: 92, type: "switch" },
    micClipping: { offset: 96, type: "switch" },
    secondEcho: { offset: 100, type: "switch" },
    speechProbability: { offset: 104, type: "real" },
    echoEarlyS: { offset: 112, type: "real" },
    echoLateS: { offset: 120, type: "real" },
    micClippedS: { offset: 128, type: "real" },
    worstMic: { offset: 136, type: "whole" },
  },
};
// End of generated code.
