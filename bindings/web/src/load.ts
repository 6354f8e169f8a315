import { adopt, importsFor, isLoaded, wasm } from "./wasm.js";

/**
 * Loads the WebAssembly module, by default from `unecho.wasm` beside this file. Once it is loaded,
 * which in Node it is from the start, this does nothing. Gives the compiled module, for
 * {@link initSync} on another thread. An AudioWorklet must get it in its `processorOptions`, because
 * Chromium does not deliver a module that is posted to one.
 */
export async function init(
  source?: string | URL | BufferSource | WebAssembly.Module,
): Promise<WebAssembly.Module> {
  if (!isLoaded()) {
    source ??= new URL("./unecho.wasm", import.meta.url);
    const given = typeof source === "string" || source instanceof URL
      ? await download(source)
      : source;
    const module = given instanceof WebAssembly.Module ? given : await WebAssembly.compile(given);
    adopt(module, await WebAssembly.instantiate(module, importsFor(module)));
  }
  return wasm().module;
}

/** {@link init} for a thread that cannot fetch or wait, such as an AudioWorklet of your own. */
export function initSync(source: BufferSource | WebAssembly.Module): void {
  if (isLoaded()) return;
  const module = source instanceof WebAssembly.Module ? source : new WebAssembly.Module(source);
  adopt(module, new WebAssembly.Instance(module, importsFor(module)));
}

/** The library's version, as "major.minor.patch". */
export function version(): string {
  return wasm().text(wasm().c.unecho_version());
}

async function download(url: string | URL): Promise<ArrayBuffer> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot load ${url}: HTTP status ${response.status}`);
  return response.arrayBuffer();
}
