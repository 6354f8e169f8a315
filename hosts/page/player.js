import { toAudioBuffer } from "./track.js";

/** Short enough to seem instant, and long enough not to click. */
const FADE_S = 0.005;
/** The sources start this much later, so that both do so on the same sample. */
const LEAD_S = 0.03;

/** Plays "before" and "after" in step, and lets one of them be heard. */
export class Player {
  #context;
  #gains;
  #buffers;
  #sources = [];
  #side = "after";
  #startS = 0;
  #startedAtS = 0;

  get playing() {
    return this.#sources.length > 0;
  }

  get durationS() {
    return this.#buffers?.before.duration ?? 0;
  }

  get positionS() {
    const playedS = this.playing ? Math.max(0, this.#context.currentTime - this.#startedAtS) : 0;
    return Math.min(this.durationS, this.#startS + playedS);
  }

  /** Takes new tracks, and goes on from the same position. */
  load(before, after) {
    this.#buffers = { before: toAudioBuffer(before), after: toAudioBuffer(after) };
    this.seek(this.positionS);
  }

  play() {
    if (!this.#context) {
      this.#context = new AudioContext();
      const gain = (side) => new GainNode(this.#context, { gain: Number(side === this.#side) });
      this.#gains = { before: gain("before"), after: gain("after") };
    }
    this.#context.resume();
    if (this.#startS >= this.durationS) this.#startS = 0;
    this.#sources = Object.entries(this.#buffers).map(([side, buffer]) => {
      const source = new AudioBufferSourceNode(this.#context, { buffer });
      source.connect(this.#gains[side]).connect(this.#context.destination);
      return source;
    });
    this.#startedAtS = this.#context.currentTime + LEAD_S;
    for (const source of this.#sources) source.start(this.#startedAtS, this.#startS);
    this.#sources[0].onended = () => {
      this.pause();
      this.#startS = 0;
    };
  }

  pause() {
    this.#startS = this.positionS;
    for (const source of this.#sources.splice(0)) {
      source.onended = null;
      source.stop();
    }
  }

  seek(positionS) {
    const playing = this.playing;
    this.pause();
    this.#startS = Math.max(0, positionS);
    if (playing) this.play();
  }

  hear(side) {
    this.#side = side;
    for (const [name, node] of Object.entries(this.#gains ?? {})) {
      node.gain.setTargetAtTime(Number(name === side), this.#context.currentTime, FADE_S);
    }
  }
}
