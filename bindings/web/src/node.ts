// The entry for Node, which can load the module at once.
import { readFileSync } from "node:fs";

import { initSync } from "./load.js";

initSync(readFileSync(new URL("./unecho.wasm", import.meta.url)));

export * from "./index.js";
