// Does the slow work on a call, off the page's thread. A live call brings its own output.
import { spectrograms } from "./spectrogram.js";
import { frameCount, toWav } from "./track.js";
import { cancel, init } from "./unecho/index.js";

const PROGRESS_STEP = 0.01;

async function cancelEcho(far, mic, options) {
  await init();
  let reported = 0;
  const { out, stats } = cancel(far.samples, mic.samples, {
    ...options,
    sampleRateHz: mic.rateHz,
    micChannels: mic.channels,
    farSampleRateHz: far.rateHz,
    farChannels: far.channels,
    observe(frames) {
      const progress = frames / frameCount(mic);
      if (progress < reported + PROGRESS_STEP) return;
      reported = progress;
      postMessage({ progress });
    },
  });
  return { out: { ...mic, channels: out.length / frameCount(mic), samples: out }, stats };
}

onmessage = async ({ data: { far, mic, cancelled, options } }) => {
  try {
    const { out, stats } = cancelled ?? (await cancelEcho(far, mic, options));
    const result = { out, stats, pictures: spectrograms(mic, out), wav: toWav(out) };
    postMessage({ result }, [out.samples.buffer]);
  } catch (error) {
    postMessage({ error: error.message });
  }
};
