// The player, the spectrograms and the download.
import { Player } from "./player.js";

const $ = (id) => document.getElementById(id);
const player = new Player();
let nextFrame;

const clock = (s) => `${Math.floor(s / 60)}:${String(Math.floor(s % 60)).padStart(2, "0")}`;

function showPosition() {
  const { playing, positionS, durationS } = player;
  const label = playing ? "Pause" : "Play";
  if ($("play").textContent !== label) $("play").textContent = label;
  $("position").max = durationS;
  $("position").value = positionS;
  $("time").textContent = `${clock(positionS)} / ${clock(durationS)}`;
  $("result").style.setProperty("--played", `${(100 * positionS) / durationS}%`);
  cancelAnimationFrame(nextFrame);
  if (playing) nextFrame = requestAnimationFrame(showPosition);
}

function seek(positionS) {
  player.seek(positionS);
  showPosition();
}

function hear(side) {
  player.hear(side);
  document.querySelector(`[name=side][value=${side}]`).checked = true;
  for (const figure of document.querySelectorAll("figure")) {
    figure.classList.toggle("heard", figure.dataset.side === side);
  }
}

export function showResult({ title, stem, mic }, { out, pictures, wav }) {
  $("title").textContent = title;
  for (const side of ["before", "after"]) {
    const canvas = Object.assign($(side), {
      width: pictures[side].width,
      height: pictures[side].height,
    });
    canvas.getContext("2d").putImageData(pictures[side], 0, 0);
    canvas.parentElement.querySelector(".top").textContent = `${+(pictures.topHz / 1000).toFixed(
      1,
    )} kHz`;
  }
  URL.revokeObjectURL($("download").href);
  Object.assign($("download"), { href: URL.createObjectURL(wav), download: `${stem}-unecho.wav` });
  player.load(mic, out);
  showPosition();
  $("result").hidden = false;
}

export function hideResult() {
  player.pause();
  player.seek(0);
  $("result").hidden = true;
}

$("play").onclick = () => {
  if (player.playing) player.pause();
  else player.play();
  showPosition();
};
$("position").oninput = () => seek($("position").valueAsNumber);
for (const radio of document.getElementsByName("side")) radio.onchange = () => hear(radio.value);
for (const plot of document.querySelectorAll(".plot")) {
  plot.onclick = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    hear(plot.parentElement.dataset.side);
    seek(((clientX - left) / width) * player.durationS);
  };
}
hear("after");
