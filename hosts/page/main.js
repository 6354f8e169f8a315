// Gets a call from one of the three sources, has the worker process it, and shows the result.
import { watchFiles } from "./file_picker.js";
import { recordLive } from "./live.js";
import { hideResult, showResult } from "./result_view.js";
import { hideStats, showStats } from "./stats_view.js";
import { decode } from "./track.js";

const $ = (id) => document.getElementById(id);
const LIVE_LABEL = $("live").textContent;

/** What is shown: { title, stem, far, mic, withoutEcho }. */
let call;
/** Of the latest task. Starting another aborts it. */
let task = new AbortController();
let stopLive;

const settings = () => ({
  suppression: $("suppression").value,
  noiseReduction: $("noise").checked,
  gainControl: $("level").checked,
  beamform: $("beam").checked,
});

/** On a phone, the three sources fill the screen. */
const reveal = (element) => element.scrollIntoView({ block: "nearest" });

/** With no `progress`, the bar shows only that work goes on. */
function showStatus(text, progress) {
  if ($("status").textContent !== text) $("status").textContent = text;
  $("progress").hidden = text === "";
  if (progress === undefined) $("progress").removeAttribute("value");
  else $("progress").value = progress;
}

function showError(message) {
  $("error").textContent = message;
  if (message) reveal($("error"));
}

function forgetCall() {
  call = undefined;
  hideResult();
  hideStats();
  $("settings").hidden = true;
}

async function runTask(work) {
  task.abort();
  task = new AbortController();
  const { signal } = task;
  showError("");
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    forgetCall();
    showError(error.message);
  }
  if (!signal.aborted) showStatus("");
}

/** `cancelled` is the output and the statistics, where the call has them already. */
async function processCall(signal, cancelled) {
  const status = cancelled ? "Drawing…" : "Cancelling the echo…";
  showStatus(status);
  const worker = new Worker("worker.js", { type: "module" });
  const options = { ...settings(), mode: $("offline").checked ? "offline" : "causal" };
  const result = await new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason));
    worker.onerror = () => reject(new Error("A part of this page failed to load."));
    worker.onmessage = ({ data }) => {
      if (data.result) resolve(data.result);
      else if (data.error) reject(new Error(`This cannot be processed: ${data.error}.`));
      else showStatus(status, data.progress);
    };
    worker.postMessage({ far: call.far, mic: call.mic, cancelled, options });
  }).finally(() => worker.terminate());
  showResult(call, result);
  showStats(result.stats, result.stats.echoFound ? "" : call.withoutEcho);
  $("settings").hidden = false;
}

function open(offline, getCall) {
  return runTask(async (signal) => {
    forgetCall();
    $("offline").checked = offline;
    showStatus("Reading…");
    reveal($("status"));
    const { cancelled, ...opened } = await getCall(signal);
    signal.throwIfAborted();
    call = opened;
    await processCall(signal, cancelled);
    reveal($("result"));
  });
}

async function demoTrack(name) {
  const response = await fetch(`demo/${name}`);
  if (!response.ok) throw new Error(`The demo's ${name} failed to load.`);
  return decode(new File([await response.blob()], name));
}

async function demoCall() {
  const [far, mic] = await Promise.all([demoTrack("far.wav"), demoTrack("mic.wav")]);
  return { title: "The demo call", stem: "demo", far, mic };
}

async function callFromFiles(files) {
  return {
    title: files.mic.name,
    stem: files.mic.name.replace(/(.)\.[^.]*$/, "$1"),
    far: await decode(files.far),
    mic: await decode(files.mic),
    withoutEcho:
      "No echo was found. The files may be swapped or from different calls, or headphones were " +
      "worn. Files that start at different times need “Look ahead”, which reaches 10 s.",
  };
}

async function liveCall(signal) {
  let stopped = false;
  const stop = () => (stopped = true);
  const release = () => {
    if (stopLive !== stop) return;
    stopLive = undefined;
    $("live").textContent = LIVE_LABEL;
    $("offline").disabled = $("level").disabled = $("beam").disabled = false;
  };
  stopLive = stop;
  $("live").textContent = "Stop";
  $("offline").disabled = $("level").disabled = $("beam").disabled = true;
  signal.addEventListener("abort", release);
  showStatus("Waiting for the microphone…");
  const recorded = await recordLive(() => demoTrack("far.wav"), {
    settings,
    shouldStop: () => stopped || signal.aborted,
    report(progress, stats) {
      if (signal.aborted) return;
      showStatus("Recording. Listen for a moment, then talk over the voice.", progress);
      showStats(stats, stats.micClipping ? "The microphone clips. Turn the volume down." : "");
      $("settings").hidden = false;
    },
  }).finally(release);
  return {
    ...recorded,
    title: "Your room",
    stem: "room",
    withoutEcho:
      "No echo was found. Take off headphones, turn the volume up, and turn off the system's own voice processing.",
  };
}

$("demo").onclick = () => open(true, demoCall);
$("live").onclick = () => (stopLive ? stopLive() : open(false, liveCall));
$("settings").onchange = () => call && runTask((signal) => processCall(signal));
watchFiles((files) => files.far && files.mic && open(true, () => callFromFiles(files)), showError);
