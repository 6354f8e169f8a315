import { Canceller } from "./canceller.js";
import type { Options, Stats, Suppression } from "./fields.js";
import { init } from "./load.js";
import { PROCESSOR_NAME, type Reply, type Request, type Setup } from "./messages.js";
import { checkIsObject, outChannels } from "./options.js";

/** Both signals have the context's rate, since Web Audio converts whatever is connected. */
export interface NodeOptions extends Omit<Options, "sampleRateHz" | "farSampleRateHz"> {
  /** Where `processor.js` is served, if not beside this file. */
  processorUrl?: string | URL;
}

/** Servers and pages from plain HTTP may lack the class. There only `create` fails, not the import. */
const WorkletNode: typeof AudioWorkletNode = globalThis.AudioWorkletNode ?? Object;

/**
 * Cancels echo in a Web Audio graph. Connect the microphone to input 0, and what goes to the
 * loudspeaker to input 1. The output is the microphone without the echo.
 */
export class CancellerNode extends WorkletNode {
  /** How far the output lags the microphone, in samples of one channel. */
  readonly latencySamples: number;
  readonly #waiting: ((reply: Reply) => void)[] = [];
  readonly #started: Promise<unknown>;
  #ended?: Error;

  /** Rejects with an error that names the option, if one is not valid. */
  static async create(
    context: BaseAudioContext,
    options: NodeOptions = {},
  ): Promise<CancellerNode> {
    checkIsObject(options);
    const { processorUrl = new URL("./processor.js", import.meta.url), ...rest } = options;
    for (const name of ["sampleRateHz", "farSampleRateHz"]) {
      if (name in rest) {
        throw new TypeError(`${name} is no option of a node, which has its context's rate`);
      }
    }
    if (!context.audioWorklet) {
      throw new Error("an AudioWorklet needs a page from HTTPS or localhost");
    }
    const setup = { module: await init(), options: { ...rest, sampleRateHz: context.sampleRate } };
    // The options decide the node's shape, so they are checked before there is one.
    const latencySamples = tryOut(setup.options);
    await context.audioWorklet.addModule(processorUrl);
    const node = new CancellerNode(context, setup, latencySamples);
    await node.#started;
    return node;
  }

  private constructor(context: BaseAudioContext, setup: Setup, latencySamples: number) {
    super(context, PROCESSOR_NAME, {
      numberOfInputs: 2,
      outputChannelCount: [outChannels(setup.options)],
      processorOptions: setup,
    });
    this.latencySamples = latencySamples;
    this.#started = this.#nextReply();
    this.port.onmessage = ({ data }: MessageEvent<Reply>) => this.#waiting.shift()?.(data);
    this.addEventListener(
      "processorerror",
      () => this.#end("the canceller failed on the audio thread"),
    );
    context.addEventListener("statechange", this.#endWithContext);
  }

  /** What the canceller has found so far. */
  stats(): Promise<Stats> {
    return this.#ask({ call: "stats" }) as Promise<Stats>;
  }

  /** Changes the suppression, without a click. */
  async setSuppression(level: Suppression): Promise<void> {
    await this.#ask({ call: "setSuppression", argument: level });
  }

  /** Turns noise reduction on or off, without a click. */
  async setNoiseReduction(enabled: boolean): Promise<void> {
    await this.#ask({ call: "setNoiseReduction", argument: enabled });
  }

  /** Forgets everything, as for another device. */
  async reset(): Promise<void> {
    await this.#ask({ call: "reset" });
  }

  /** Stops the processing and frees its memory. Otherwise it runs for as long as its context. */
  async close(): Promise<void> {
    this.disconnect();
    await this.#ask({ call: "close" }).catch(() => undefined); // It may have ended already.
    this.#end("the canceller is closed");
  }

  async #ask(request: Request): Promise<unknown> {
    if (this.#ended) throw this.#ended;
    this.port.postMessage(request);
    return this.#nextReply();
  }

  #nextReply(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#waiting.push((
        reply,
      ) => ("error" in reply ? reject(reply.error) : resolve(reply.value)));
    });
  }

  readonly #endWithContext = () => {
    if (this.context.state === "closed") this.#end("the canceller's context is closed");
  };

  /** No more replies will come. */
  #end(reason: string): void {
    this.context.removeEventListener("statechange", this.#endWithContext);
    const error = (this.#ended ??= new Error(reason));
    for (const settle of this.#waiting.splice(0)) settle({ error });
  }
}

/** Gives the latency, or throws what is wrong with `options`. */
function tryOut(options: Options): number {
  try {
    const trial = new Canceller(options);
    trial.close();
    return trial.latencySamples;
  } catch (error) {
    if (!(error instanceof RangeError && error.message.startsWith("sampleRateHz"))) throw error;
    const reason = error.message.replace("sampleRateHz", "the context's sampleRate");
    throw new RangeError(`${reason}: use new AudioContext({ sampleRate: 48000 })`);
  }
}
