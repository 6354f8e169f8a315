// An AudioWorklet that keeps its mono inputs, in step. Any message ends it, and gets them back.
registerProcessor(
  "recorder",
  class extends AudioWorkletProcessor {
    #tracks;
    #frames = 0;

    constructor({ numberOfInputs, processorOptions: { mostFrames } }) {
      super();
      this.#tracks = Array.from({ length: numberOfInputs }, () => new Float32Array(mostFrames));
      this.port.onmessage = () => {
        this.port.postMessage(this.#tracks.splice(0).map((track) => track.slice(0, this.#frames)));
      };
    }

    process(inputs, [[silence]]) {
      if (!(this.#frames + silence.length <= this.#tracks[0]?.length)) return false;
      for (let i = 0; i < inputs.length; ++i) {
        if (inputs[i].length > 0) this.#tracks[i].set(inputs[i][0], this.#frames);
      }
      this.#frames += silence.length;
      return true;
    }
  },
);
