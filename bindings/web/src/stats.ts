import { STATS, STATS_FIELDS } from "./layout.js";

/** What the canceller has found. With several microphones: the one whose echo is reduced most. */
export interface Stats {
  /** Whether mic held echo of far when far last played. */
  echoPresent: boolean;
  /** Whether `echoPresent` has been true since the start. */
  echoFound: boolean;
  /** Whether echo is being cancelled now. */
  cancelling: boolean;
  /** Delay of the echo behind far, or null until it is known. */
  delayMs: number | null;
  /** Whether the echo has yet to be heard where it is expected. */
  delayUncertain: boolean;
  /** Positive when the loudspeaker's clock is the faster one. */
  driftPpm: number;
  /** Mic over out, in the last seconds of echo without voice. */
  echoReductionDb: number;
  /** Mic over out, in all echo without voice since the start. */
  overallReductionDb: number;
  /** For how many seconds of that the echo stayed audible. */
  echoLeftS: number;
  /** From 0 to 1: that the local talker is speaking now. */
  speechProbability: number;
  /** Whether far holds more than silence or hiss now. */
  farAudible: boolean;
  /** Whether mic is digital silence now. */
  micMuted: boolean;
  /** Whether mic is clipping now. */
  micClipping: boolean;
  /** Whether a second loudspeaker is heard, at a delay of its own. */
  secondEcho: boolean;
  /** NaN or infinite input samples, taken as silence. */
  nonFiniteSamples: number;
  /** Times that played audio had to be dropped. */
  overruns: number;
  /** Times that capture ran out of played audio. */
  underruns: number;
}

/** Every int32_t of the struct is a flag. */
type Fields = {
  -readonly [Name in keyof typeof STATS_FIELDS]: typeof STATS_FIELDS[Name] extends "int32_t"
    ? boolean
    : number;
};

/** @internal Readies a unecho_stats for the library to fill. */
export function blankStats(view: DataView, address: number): void {
  view.setUint32(address, STATS.bytes, true);
}

/** @internal */
export function readStats(view: DataView, address: number): Stats {
  const fields: Record<string, boolean | number> = {};
  for (const { name, type, offset } of STATS.fields) {
    const at = address + offset;
    if (type === "double") fields[name] = view.getFloat64(at, true);
    else if (type === "uint64_t") fields[name] = Number(view.getBigUint64(at, true));
    else fields[name] = view.getInt32(at, true) !== 0;
  }
  const { structSize: _, delayKnown, ...rest } = fields as Fields;
  const stats: Stats = { ...rest, delayMs: delayKnown ? rest.delayMs : null };
  // This compiles only while `Stats` declares each field of the C struct.
  const declared: Stats & Record<keyof typeof rest, unknown> = stats;
  return declared;
}
