// Fails when the C header gains, loses or changes something, and the package does not.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { version } from "unecho";

import * as layout from "../node_modules/unecho/layout.js";

const read = (path) => readFileSync(path, "utf8");
const header = read("include/unecho/unecho.h").replace(/\/\*.*?\*\//gs, "");

test("an error's message has the same room", () => {
  assert.equal(layout.ERROR_BYTES, Number(header.match(/char message\[(\d+)\]/)[1]));
});

test("the constants have the same values", () => {
  const inC = (group) => {
    const found = [...header.matchAll(new RegExp(`UNECHO_${group}_(\\w+) = (-?\\d+)`, "g"))];
    return Object.fromEntries(
      found.map(([, name, value]) => [layout.camelCase(name.toLowerCase()), Number(value)]),
    );
  };
  assert.deepEqual(layout.MODES, inC("MODE"));
  assert.deepEqual(layout.ERRORS, inC("ERROR"));
});

test("every function is called", () => {
  const paths = [...readdirSync("bindings/web/src").map((name) => `src/${name}`), "recording.cpp"];
  const sources = paths.map((path) => read(`bindings/web/${path}`)).join();
  const unused = header.match(/unecho_\w+(?=\()/g).filter((name) =>
    !new RegExp(`(\\.c\\.|return )${name}\\b`).test(sources)
  );
  assert.deepEqual(unused, ["unecho_cancel_recording"]); // The observed one does the same.
});

test("the package has the version of the library", () => {
  const manifest = new URL("../node_modules/unecho/package.json", import.meta.url);
  assert.equal(JSON.parse(read(manifest)).version, version());
});
