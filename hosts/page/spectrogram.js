import { frameCount } from "./track.js";

const COLUMNS = 1200;
/** Speech has little above this. */
const HIGHEST_HZ = 8000;
const FRAME_S = 0.032;
/** Shown below the loudest point. */
const RANGE_DB = 80;
/** A long track's column is the mean of this many frames, spread over its time. */
const MOST_FRAMES_PER_COLUMN = 8;
const COLOURS = [[8, 6, 18], [48, 18, 92], [132, 38, 122], [218, 76, 92], [252, 160, 96], [
  252,
  246,
  190,
]];

/** Returns a function that replaces `size` complex values with their Fourier transform. */
function makeFft(size) {
  const cos = Float32Array.from({ length: size / 2 }, (_, i) => Math.cos((2 * Math.PI * i) / size));
  const sin = Float32Array.from(
    { length: size / 2 },
    (_, i) => -Math.sin((2 * Math.PI * i) / size),
  );
  const reversed = new Uint32Array(size);
  for (let i = 1; i < size; ++i) reversed[i] = (reversed[i >> 1] >> 1) + (i & 1) * (size / 2);
  return (re, im) => {
    reversed.forEach((j, i) => {
      if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
    });
    for (let half = 1, stride = size / 2; half < size; half *= 2, stride /= 2) {
      for (let first = 0; first < size; first += 2 * half) {
        for (let a = first, b = first + half, k = 0; a < first + half; ++a, ++b, k += stride) {
          const x = re[b] * cos[k] - im[b] * sin[k];
          const y = re[b] * sin[k] + im[b] * cos[k];
          re[b] = re[a] - x;
          im[b] = im[a] - y;
          re[a] += x;
          im[a] += y;
        }
      }
    }
  };
}

/** The power of each pixel, as a mean of the channels, with the highest row first. */
function analyse(track) {
  const { rateHz, channels, samples } = track;
  const size = 2 ** Math.round(Math.log2(FRAME_S * rateHz));
  const topHz = Math.min(HIGHEST_HZ, rateHz / 2);
  const rows = Math.round((size * topHz) / rateHz);
  const step = frameCount(track) / COLUMNS;
  const parts = Math.min(MOST_FRAMES_PER_COLUMN, Math.ceil(step / (size / 2)));
  const hann = Float32Array.from({ length: size }, (_, i) => Math.sin((Math.PI * i) / size) ** 2);
  const [fft, re, im] = [makeFft(size), new Float32Array(size), new Float32Array(size)];
  const powers = new Float32Array(rows * COLUMNS);
  for (let part = 0; part < COLUMNS * parts; ++part) {
    const first = Math.round(((part + 0.5) / parts) * step) - size / 2;
    const column = Math.floor(part / parts);
    for (let channel = 0; channel < channels; ++channel) {
      for (let i = 0; i < size; ++i) {
        const sample = samples[(first + i) * channels + channel];
        re[i] = Number.isFinite(sample) ? hann[i] * sample : 0;
      }
      fft(re, im.fill(0));
      for (let bin = 0; bin < rows; ++bin) {
        powers[(rows - 1 - bin) * COLUMNS + column] += (re[bin] ** 2 + im[bin] ** 2) / channels;
      }
    }
  }
  return { powers, topHz };
}

function paint(powers, loudest) {
  const pixels = new Uint8ClampedArray(4 * powers.length).fill(255);
  powers.forEach((power, pixel) => {
    const level = 1 + (10 * Math.log10(power / loudest)) / RANGE_DB;
    const at = Math.max(0, Math.min(0.999, level)) * (COLOURS.length - 1);
    const [low, high] = [COLOURS[Math.floor(at)], COLOURS[Math.floor(at) + 1]];
    for (let i = 0; i < 3; ++i) pixels[4 * pixel + i] = low[i] + (high[i] - low[i]) * (at % 1);
  });
  return new ImageData(pixels, COLUMNS);
}

/** Pictures of two tracks of one rate, on one scale of colours. */
export function spectrograms(beforeTrack, afterTrack) {
  const [before, after] = [analyse(beforeTrack), analyse(afterTrack)];
  const loudest = before.powers.reduce((a, b) => Math.max(a, b), 1e-12);
  return {
    before: paint(before.powers, loudest),
    after: paint(after.powers, loudest),
    topHz: before.topHz,
  };
}
