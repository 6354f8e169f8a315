// Plays speech through the loudspeaker, and cancels its echo in the microphone as it comes.
import { FALLBACK_RATE_HZ, isUsable, toAudioBuffer } from "./track.js";
import { CancellerNode } from "./unecho/worklet.js";

/** Each of these would change the echo before unecho hears it. */
const RAW = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const REPORT_EVERY_MS = 200;
/** Recorded after the speech, for its last echo. */
const TAIL_S = 0.5;

const MICROPHONE_ERRORS = {
  NotAllowedError: "The microphone was not allowed. Allow it for this page, and try again.",
  NotFoundError: "No microphone was found.",
  NotReadableError: "The microphone cannot be opened. Another program may be using it.",
};

async function openMicrophone() {
  if (!navigator.mediaDevices) {
    throw new Error("A microphone needs a page from HTTPS or localhost.");
  }
  try {
    return await navigator.mediaDevices.getUserMedia({ audio: { ...RAW, channelCount: 1 } });
  } catch (cause) {
    throw new Error(MICROPHONE_ERRORS[cause.name] ?? `The microphone failed: ${cause.message}`, {
      cause,
    });
  }
}

/** At the device's own rate if unecho takes it, since not every browser converts a microphone's. */
function openContext() {
  const context = new AudioContext({ latencyHint: "playback" });
  if (isUsable(context.sampleRate)) return context;
  context.close();
  return new AudioContext({ latencyHint: "playback", sampleRate: FALLBACK_RATE_HZ });
}

/**
 * Runs until the speech ends or `shouldStop()`, and gives the call. It asks `settings()` for the
 * options, and tells `report` the progress and the statistics. Call it from a click.
 */
export async function recordLive(loadSpeech, { settings, shouldStop, report }) {
  const context = openContext();
  let stream;
  try {
    stream = await openMicrophone();
    const [device] = stream.getAudioTracks();
    if (device.getSettings().echoCancellation) {
      throw new Error("This browser will not turn its own echo canceller off.");
    }
    const speech = new AudioBufferSourceNode(context, {
      buffer: toAudioBuffer(await loadSpeech()),
    });
    const durationS = speech.buffer.duration + TAIL_S;
    await context.audioWorklet.addModule("recorder.js");
    const canceller = await CancellerNode.create(context, settings());
    const recorder = new AudioWorkletNode(context, "recorder", {
      numberOfInputs: 3,
      channelCount: 1,
      channelCountMode: "explicit",
      processorOptions: { mostFrames: Math.ceil(durationS * context.sampleRate) },
    });

    const microphone = context.createMediaStreamSource(stream);
    microphone.connect(canceller, 0, 0);
    speech.connect(canceller, 0, 1);
    speech.connect(context.destination);
    [speech, microphone, canceller].forEach((node, input) => node.connect(recorder, 0, input));
    recorder.connect(context.destination); // It is silent, but must be connected to run.
    await context.resume();
    speech.start();

    const startS = context.currentTime;
    let [stats, progress] = [undefined, 0];
    do {
      await new Promise((resolve) => setTimeout(resolve, REPORT_EVERY_MS));
      await canceller.setSuppression(settings().suppression);
      await canceller.setNoiseReduction(settings().noiseReduction);
      stats = await canceller.stats();
      progress = (context.currentTime - startS) / durationS;
      report(progress, stats);
    } while (progress < 1 && !shouldStop() && device.readyState === "live");

    const [far, mic, late] = await new Promise((resolve) => {
      recorder.port.onmessage = ({ data }) => resolve(data);
      recorder.port.postMessage("stop");
    });
    const out = late.slice(canceller.latencySamples);
    if (out.length === 0) throw new Error("Nothing was recorded.");
    const track = (samples) => ({ rateHz: context.sampleRate, channels: 1, samples });
    return {
      far: track(far),
      mic: track(mic.slice(0, out.length)),
      cancelled: { out: track(out), stats },
    };
  } finally {
    for (const track of stream?.getTracks() ?? []) track.stop();
    context.close();
  }
}
