// Fails when the C header gains, loses or changes something, and the package does not.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { version } from "unecho";

import * as layout from "../node_modules/unecho/layout.js";

const read = (path) => readFileSync(path, "utf8");
const header = read("include/unecho/unecho.h").replace(/\/\*.*?\*\//gs, "");

test("the structs have the same fields in the same order", () => {
  for (
    const [struct, { fields, bytes }] of [["unecho_config", layout.CONFIG], [
      "unecho_stats",
      layout.STATS,
    ]]
  ) {
    const body = header.match(new RegExp(`struct ${struct} {(.*?);\\s*}`, "s"))[1];
    const inC = body.split(";").map((field) => field.trim().split(" "));
    assert.deepEqual(
      fields.map(({ type, name }) => [type, name]),
      inC.map(([type, name]) => [type, layout.camelCase(name)]),
    );
    assert.ok(
      bytes % 8 === 0 &&
        fields.every(({ type, offset }) => type.endsWith("32_t") || offset % 8 === 0),
    );
  }
  assert.equal(layout.ERROR_BYTES, Number(header.match(/char message\[(\d+)\]/)[1]));
});

test("the constants have the same values", () => {
  const inC = (group) => {
    const found = [...header.matchAll(new RegExp(`UNECHO_${group}_(\\w+) = (-?\\d+)`, "g"))];
    return Object.fromEntries(
      found.map(([, name, value]) => [layout.camelCase(name.toLowerCase()), Number(value)]),
    );
  };
  assert.deepEqual(layout.METHODS, inC("METHOD"));
  assert.deepEqual({ default: 0, ...layout.SUPPRESSIONS }, inC("SUPPRESSION"));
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
  assert.equal(JSON.parse(read("bindings/web/package.json")).version, version());
});
