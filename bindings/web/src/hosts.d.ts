// The little that is used of Node and of an AudioWorklet's scope. TypeScript declares neither.
declare module "node:fs" {
  export function readFileSync(path: URL): Uint8Array;
}

declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(
  name: string,
  processor: new (options: never) => AudioWorkletProcessor,
): void;
