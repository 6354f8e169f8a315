// Runs and type-checks the snippets of docs/web.md. The browser's is run by the page's tests.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { run } from "./support.js";

const snippets = [...readFileSync("docs/web.md", "utf8").matchAll(/```js\n(.*?)```/gs)].map((
  [, code],
) => code);

function save(name, code) {
  const path = fileURLToPath(new URL(name, import.meta.url));
  writeFileSync(path, code);
  return path;
}

test("the snippets for Node print what they say", () => {
  const forNode = snippets.filter((code) => code.includes('from "unecho"'));
  assert.equal(forNode.length, snippets.length - 1);
  for (const code of forNode) {
    const promised = code.match(/\/\/ prints (.*)/)[1];
    assert.equal(String(run(process.execPath, save("snippet.js", code))).trim(), promised);
  }
});

test("the types accept the snippets, and refuse mistakes", () => {
  const mistakes = `
    import { Canceller } from "unecho";
    // @ts-expect-error
    new Canceller({ suppression: "loud" });
    // @ts-expect-error
    new Canceller().process(new Int16Array(), new Float32Array());
    // @ts-expect-error
    new Canceller().stats().delayMs.toFixed();`;
  const paths = [...snippets, mistakes].map((code, i) => save(`typed${i}.ts`, code));
  try {
    run("tsc", "--strict", "--noEmit", "--target", "es2022", "--module", "node16", ...paths);
  } catch (failure) {
    assert.fail(String(failure.stdout));
  }
});
