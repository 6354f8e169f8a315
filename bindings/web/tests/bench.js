// Prints the module's CPU time over the native library's, on the demo call in blocks of 10 ms.
import { Canceller } from "unecho";

import { agreementDb, demoCall, inBlocks, nativeStream } from "./support.js";

const TARGET_RATIO = 3;
/** The two take turns, so that each round's ratio is of times under the same load. */
const ROUNDS = 9;
const CASES = {
  "16 kHz": {},
  "16 kHz, low latency": { lowLatency: true },
  "48 kHz": { sampleRateHz: 48000 },
  "48 kHz, stereo far": { sampleRateHz: 48000, farChannels: 2 },
  "16 kHz, far at 24 kHz": { farSampleRateHz: 24000 },
};

function timed(call, options) {
  const canceller = new Canceller(options);
  const start = process.cpuUsage();
  const out = inBlocks(canceller, call, options);
  const { user, system } = process.cpuUsage(start);
  canceller.close();
  return { out, cpuS: (user + system) / 1e6 };
}

const row = (name, ...cells) =>
  console.log(name.padEnd(24) + cells.map((cell) => cell.padStart(12)).join(""));
const sorted = (values) => values.sort((a, b) => a - b);
const median = (values) => sorted(values)[(values.length - 1) / 2];

row(`Node ${process.versions.node}`, "native", "module", "ratio", "range", "agreement");
for (const [name, options] of Object.entries(CASES)) {
  const call = demoCall(options);
  const { out } = timed(call, options); // The engine compiles the module meanwhile.
  const rounds = Array.from({ length: ROUNDS }, () => ({
    native: nativeStream(call, options),
    module: timed(call, options),
  }));
  const time = (side) => `${(1000 * median(rounds.map((r) => r[side].cpuS))).toFixed(0)} ms`;
  const ratios = sorted(rounds.map((round) => round.module.cpuS / round.native.cpuS));
  const range = `${ratios[0].toFixed(1)}-${ratios.at(-1).toFixed(1)}`;
  const agreement = `${agreementDb(out, rounds[0].native.out).toFixed(0)} dB`;
  const miss = median(ratios) > TARGET_RATIO ? [`above ${TARGET_RATIO}`] : [];
  row(name, time("native"), time("module"), median(ratios).toFixed(2), range, agreement, ...miss);
}
