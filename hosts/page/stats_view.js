const $ = (id) => document.getElementById(id);
const NONE = "–";

/** Adding zero turns -0 into 0. */
const whole = (value, unit) => `${Math.round(value) + 0} ${unit}`.replace("-", "−");

function figures(stats) {
  const ifEcho = (text) => (stats.echoFound ? text : NONE);
  return {
    "Echo": !stats.echoFound ? "None found" : stats.secondEcho ? "Two found" : "Found",
    // It is measured only while the local talker is silent.
    "Reduced by": stats.overallReductionDb === 0 ? NONE : whole(stats.overallReductionDb, "dB"),
    "Left audible for": ifEcho(`${stats.echoLeftS.toFixed(1)} s`),
    "Delay": stats.delayMs === null ? NONE : whole(stats.delayMs, "ms"),
    "Clock drift": ifEcho(whole(stats.driftPpm, "ppm")),
  };
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function showStats(stats, advice = "") {
  const rows = Object.entries(figures(stats));
  $("stats").replaceChildren(
    ...rows.map(([name, text]) => element("div", element("dt", name), element("dd", text))),
  );
  $("advice").textContent = advice;
  $("findings").hidden = false;
}

export function hideStats() {
  $("findings").hidden = true;
}
