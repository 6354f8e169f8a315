// The structs and constants of include/unecho/unecho.h. tests/header.test.js holds the two together.

export type CType = "int32_t" | "uint32_t" | "uint64_t" | "double";

/** Fields in the header's order. Neither struct has padding. */
export const CONFIG_FIELDS = {
  structSize: "uint32_t",
  sampleRateHz: "int32_t",
  micChannels: "int32_t",
  farChannels: "int32_t",
  farSampleRateHz: "int32_t",
  method: "int32_t",
  paper: "int32_t",
  suppression: "int32_t",
  delayKnown: "int32_t",
  taps: "int32_t",
  order: "int32_t",
  bases: "int32_t",
  delayMs: "double",
  tailMs: "double",
  frameMs: "double",
  hopMs: "double",
  forgetting: "double",
  shape: "double",
  queueS: "double",
  noiseReduction: "int32_t",
  lowLatency: "int32_t",
} as const;

export const STATS_FIELDS = {
  structSize: "uint32_t",
  echoPresent: "int32_t",
  echoFound: "int32_t",
  delayKnown: "int32_t",
  delayMs: "double",
  driftPpm: "double",
  echoReductionDb: "double",
  nonFiniteSamples: "uint64_t",
  overruns: "uint64_t",
  underruns: "uint64_t",
  overallReductionDb: "double",
  echoLeftS: "double",
  cancelling: "int32_t",
  farAudible: "int32_t",
  delayUncertain: "int32_t",
  micMuted: "int32_t",
  micClipping: "int32_t",
  secondEcho: "int32_t",
  speechProbability: "double",
} as const;

export const METHODS = { bilinear: 0, auxiva: 1, ilrma: 2, ngiva: 3, ssm: 4 };
export const SUPPRESSIONS = { off: 1, normal: 2, strong: 3 };
export const MODES = { causal: 0, offline: 1 };
export const ERRORS = {
  argument: -1,
  config: -2,
  lengthMismatch: -3,
  callback: -4,
  memory: -5,
  internal: -6,
};
/** The number zero, for an option in which 0 means the default. */
export const ZERO = -0x7fffffff - 1;
export const ERROR_BYTES = 256;

function lay<Name extends string>(types: Record<Name, CType>) {
  let bytes = 0;
  const fields = (Object.keys(types) as Name[]).map((name) => {
    const field = { name, type: types[name], offset: bytes };
    bytes += field.type.endsWith("32_t") ? 4 : 8;
    return field;
  });
  return { fields, bytes };
}

export const CONFIG = lay(CONFIG_FIELDS);
export const STATS = lay(STATS_FIELDS);

export function camelCase(text: string): string {
  return text.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
