// A track is { rateHz, channels, samples }, with the channels interleaved in a Float32Array.

/** Browsers convert what they decode to a rate that must be chosen beforehand. */
export const FALLBACK_RATE_HZ = 48000;
const [LOWEST_RATE_HZ, HIGHEST_RATE_HZ] = [8000, 96000];

export const isUsable = (rateHz) => rateHz >= LOWEST_RATE_HZ && rateHz <= HIGHEST_RATE_HZ;
export const frameCount = (track) => track.samples.length / track.channels;

/** The rate that a WAV or FLAC file states, so that it is not converted. */
function statedRateHz(bytes) {
  const view = new DataView(bytes);
  const tag = (at) => String.fromCharCode(...new Uint8Array(bytes.slice(at, at + 4)));
  if (tag(0) === "fLaC" && bytes.byteLength >= 22) return view.getUint32(18) >>> 12;
  if (tag(8) !== "WAVE") return undefined;
  for (let at = 12; at + 16 <= bytes.byteLength;) {
    if (tag(at) === "fmt ") return view.getUint32(at + 12, true);
    const size = view.getUint32(at + 4, true);
    at += 8 + size + (size % 2);
  }
  return undefined;
}

export async function decode(file) {
  let buffer;
  try {
    const bytes = await file.arrayBuffer();
    const stated = statedRateHz(bytes);
    const rateHz = isUsable(stated) ? stated : FALLBACK_RATE_HZ;
    buffer = await new OfflineAudioContext(1, 1, rateHz).decodeAudioData(bytes);
  } catch (cause) {
    throw new Error(`This browser cannot read “${file.name}” as audio.`, { cause });
  }
  const channels = buffer.numberOfChannels;
  const samples = new Float32Array(buffer.length * channels);
  for (let channel = 0; channel < channels; ++channel) {
    const from = buffer.getChannelData(channel);
    for (let i = 0; i < from.length; ++i) samples[i * channels + channel] = from[i];
  }
  return { rateHz: buffer.sampleRate, channels, samples };
}

export function toAudioBuffer(track) {
  const { rateHz, channels, samples } = track;
  const buffer = new AudioBuffer({
    length: frameCount(track),
    numberOfChannels: channels,
    sampleRate: rateHz,
  });
  for (let channel = 0; channel < channels; ++channel) {
    const to = buffer.getChannelData(channel);
    for (let i = 0; i < to.length; ++i) to[i] = samples[i * channels + channel];
  }
  return buffer;
}

/** A 16-bit WAV file. */
export function toWav({ rateHz, channels, samples }) {
  const data = new Int16Array(samples.length);
  for (let i = 0; i < data.length; ++i) {
    data[i] = Math.max(-32768, Math.min(32767, Math.round(samples[i] * 32768)));
  }
  const pcm = 1;
  const format = [
    Uint16Array.of(pcm, channels),
    Uint32Array.of(rateHz, rateHz * channels * 2),
    Uint16Array.of(channels * 2, 16),
  ];
  const size = (bytes) => Uint32Array.of(bytes);
  return new Blob(
    [
      "RIFF",
      size(36 + data.byteLength),
      "WAVEfmt ",
      size(16),
      ...format,
      "data",
      size(data.byteLength),
      data,
    ],
    { type: "audio/wav" },
  );
}
