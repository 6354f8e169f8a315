// The audio thread's side of CancellerNode. It is bundled into one file with what it imports,
// because an application's bundler copies a worklet without following its imports.
import { Canceller } from "./canceller.js";
import { initSync } from "./load.js";
import { PROCESSOR_NAME, type Reply, type Request, type Setup } from "./messages.js";
import { outChannels } from "./options.js";

/** Frames in a block, unless the context asks for another size. */
const RENDER_QUANTUM = 128;

/** One input's or output's block, interleaved. */
class Block {
  samples: Float32Array;

  constructor(readonly channels = 1) {
    this.samples = new Float32Array(RENDER_QUANTUM * channels);
  }

  resize(frames: number): Float32Array {
    const length = frames * this.channels;
    if (this.samples.length !== length) this.samples = new Float32Array(length);
    return this.samples;
  }

  /** Mono is mixed or spread as Web Audio does. Otherwise, channels that are missing are silent. */
  fill(input: Float32Array[], frames: number): Float32Array {
    const { channels } = this;
    const samples = this.resize(frames).fill(0);
    const gain = channels === 1 ? 1 / input.length : 1;
    const count = channels === 1
      ? input.length
      : input.length === 1
      ? channels
      : Math.min(channels, input.length);
    for (let channel = 0; channel < count; ++channel) {
      const from = input[channel % input.length];
      for (let i = 0; i < frames; ++i) {
        samples[i * channels + (channel % channels)] += gain * from[i];
      }
    }
    return samples;
  }
}

class CancellerProcessor extends AudioWorkletProcessor {
  #canceller?: Canceller;
  readonly #mic: Block;
  readonly #far: Block;
  readonly #out: Block;

  constructor({ processorOptions: { module, options } }: { processorOptions: Setup }) {
    super();
    this.#mic = new Block(options.micChannels);
    this.#far = new Block(options.farChannels);
    this.#out = new Block(outChannels(options));
    this.port.onmessage = ({ data }: MessageEvent<Request>) => this.#reply(() => this.#serve(data));
    this.#reply(() => {
      initSync(module);
      this.#canceller = new Canceller(options);
    });
  }

  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    if (!this.#canceller) return false;
    const out = outputs[0];
    const frames = out[0].length;
    const mic = this.#mic.fill(inputs[0], frames);
    const block = this.#out.resize(frames);
    this.#canceller.process(this.#far.fill(inputs[1], frames), mic, block);
    for (let channel = 0; channel < out.length; ++channel) {
      for (let i = 0; i < frames; ++i) out[channel][i] = block[i * out.length + channel];
    }
    return true;
  }

  #serve({ call, argument }: Request): unknown {
    const canceller = this.#canceller;
    if (call === "close") this.#canceller = undefined;
    return canceller?.[call](argument as never);
  }

  #reply(work: () => unknown): void {
    let reply: Reply;
    try {
      reply = { value: work() };
    } catch (error) {
      reply = { error };
    }
    this.port.postMessage(reply);
  }
}

registerProcessor(PROCESSOR_NAME, CancellerProcessor);
