// STOP and the page's pulse. Both use plain HTTP, so that neither depends on the websocket.
"use strict";

const PULSE_MS = 250;
const STALE_MS = 1500;
const flag = (name, on) => document.documentElement.toggleAttribute(`data-${name}`, on);

async function stop() {
  const request = { method: "POST", keepalive: true, signal: AbortSignal.timeout(3000) };
  flag("stop-failed", !(await fetch("/stop", request).then((response) => response.ok, () => false)));
}

for (const kind of ["pointerdown", "click"]) {
  addEventListener(kind, (event) => event.target.closest?.("[data-stop]") && stop(), true);
}
addEventListener("keydown", (event) => event.key === "Escape" && stop(), true);
// A frame that has the focus would swallow Escape.
addEventListener("blur", () => setTimeout(() => document.activeElement?.matches("iframe") && document.activeElement.blur()));

// The page counts as alive only while the server's ticks reach it, so a page that shows old data cannot keep an arming.
let lastTick = null;
let tickedAt = performance.now();
let pulsing = false;
const pulseUrl = () => `/pulse?page=${document.getElementById("tick")?.dataset.page}`;

setInterval(() => {
  const tick = document.getElementById("tick");
  if (!tick) return;
  document.documentElement.lang = tick.dataset.language;
  if (tick.textContent !== lastTick) [lastTick, tickedAt] = [tick.textContent, performance.now()];
  const stale = performance.now() - tickedAt > STALE_MS;
  flag("stale", stale);
  if (stale || pulsing) return;
  pulsing = true;
  fetch(pulseUrl(), { method: "POST", signal: AbortSignal.timeout(1000) }).catch(() => {}).finally(() => (pulsing = false));
}, PULSE_MS);
addEventListener("pagehide", () => navigator.sendBeacon(`${pulseUrl()}&gone=true`));

let audioContext = null;
function emgAudio() {
  audioContext ??= new AudioContext();
  audioContext.resume();
  return audioContext;
}

function emgTone(hertz) {
  const audio = emgAudio();
  const [tone, volume] = [new OscillatorNode(audio, { frequency: hertz }), new GainNode(audio, { gain: 0.2 })];
  volume.gain.setTargetAtTime(0, audio.currentTime + 0.1, 0.03);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}
