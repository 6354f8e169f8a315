// Prints the module's CPU time over the native library's, on the demo call in blocks of 10 ms.
import { Canceller } from "unecho";

import { agreementDb, demoCall, inBlocks, nativeStream } from "./support.js";

const TARGET_RATIO = 3;
/** The two take turns, and the least time of each counts. That leaves out the module's compilation. */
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
  console.log(name.padEnd(24) + cells.map((cell) => cell.padStart(11)).join(""));

row(`Node ${process.versions.node}`, "native", "module", "ratio", "agreement");
for (const [name, options] of Object.entries(CASES)) {
  const call = demoCall(options);
  const rounds = Array.from(
    { length: ROUNDS },
    () => [nativeStream(call, options), timed(call, options)],
  );
  const [nativeS, moduleS] = [0, 1].map((side) =>
    Math.min(...rounds.map((round) => round[side].cpuS))
  );
  const ratio = moduleS / nativeS;
  const agreement = `${agreementDb(rounds[0][1].out, rounds[0][0].out).toFixed(0)} dB`;
  const times = [nativeS, moduleS].map((s) => `${(1000 * s).toFixed(1)} ms`);
  row(
    name,
    ...times,
    ratio.toFixed(2),
    agreement,
    ...(ratio > TARGET_RATIO ? [`above ${TARGET_RATIO}`] : []),
  );
}
