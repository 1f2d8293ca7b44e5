// The scrolling traces and their sound. It fetches only new samples, at its own pace, so the server queues nothing.
"use strict";
(() => {
  const KEPT_S = 12;
  const PERIOD_MS = 33;
  const [LEFT, RIGHT, BOTTOM] = [118, 8, 24];
  const [INK, FAINT, GRID, SIGNAL, ENVELOPE] = ["#1c2b39", "#5d6b79", "#e6eaee", "#0072B2", "#E69F00"];
  let stream = null; // rows of [signal of each channel, envelope of each channel] in a ring
  let heardAt = -Infinity;
  let soundAt = 0;

  async function fetchSamples(options) {
    const first = stream?.filtered === options.filtered ? stream.end : 0;
    const response = await fetch(`/samples?first=${first}&filtered=${options.filtered}`, { signal: AbortSignal.timeout(2000) });
    if (response.status !== 200) return;
    const bytes = await response.arrayBuffer();
    const length = new DataView(bytes).getUint32(0, true);
    const about = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
    const values = new Float32Array(bytes, 4 + length);
    const [width, layout] = [2 * about.channels.length, JSON.stringify([about.rate, about.channels, options.filtered])];
    if (stream?.layout !== layout || about.first !== stream.end) {
      const rows = Math.round(KEPT_S * about.rate);
      stream = { ...about, layout, width, rows, filtered: options.filtered, ring: new Float32Array(rows * width).fill(NaN) };
    }
    const count = values.length / width;
    for (let i = 0; i < count; i++) {
      stream.ring.set(values.subarray(i * width, (i + 1) * width), ((about.first + i) % stream.rows) * width);
    }
    stream.end = about.first + count;
    if (count) heardAt = performance.now();
    if (count && count < about.rate && options.sound === "1") play(count, options);
  }

  const at = (index, column) => (index < 0 ? NaN : stream.ring[(index % stream.rows) * stream.width + column]);
  const unitScale = () => (stream.unit === "V" ? 1e6 : 1);

  function extent(first, end, column) {
    let [low, high, sum, count] = [Infinity, -Infinity, 0, 0];
    for (let i = first; i < end; i++) {
      const value = at(i, column);
      if (Number.isNaN(value)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
      sum += value;
      count++;
    }
    return { low, high, mean: sum / count, count };
  }

  function play(count, options) {
    const [audio, channel, first] = [emgAudio(), Number(options.channel), stream.end - count];
    const { mean } = extent(stream.end - Math.round(stream.rate), stream.end, channel);
    const buffer = audio.createBuffer(1, Math.round((count / stream.rate) * audio.sampleRate), audio.sampleRate);
    const sound = buffer.getChannelData(0);
    for (let i = 0; i < sound.length; i++) {
      const place = (i * count) / sound.length;
      const [whole, part] = [first + Math.floor(place), place % 1];
      const value = at(whole - 1, channel) * (1 - part) + at(whole, channel) * part - mean;
      sound[i] = Math.tanh((value * unitScale()) / options.scale) || 0;
    }
    if (soundAt < audio.currentTime || soundAt > audio.currentTime + 0.5) soundAt = audio.currentTime + 0.12;
    const source = new AudioBufferSourceNode(audio, { buffer });
    source.connect(audio.destination);
    source.start(soundAt);
    soundAt += buffer.duration;
  }

  // Each column of pixels spans the lowest and highest of its samples, so that no peak is lost.
  function drawTrace(pen, column, count, width, y, pixels = 1) {
    const step = Math.max(1, Math.floor((pixels * count) / width));
    const first = stream.end - count;
    let joined = false;
    pen.beginPath();
    for (let i = first - (((first % step) + step) % step); i < stream.end; i += step) {
      const { low, high, count: present } = extent(i, Math.min(i + step, stream.end), column);
      const x = LEFT + Math.max(0, ((i - first) / count) * width);
      if (present) pen[joined ? "lineTo" : "moveTo"](x, y(low));
      if (present && high > low && pixels === 1) pen.lineTo(x, y(high));
      joined = present > 0;
    }
    pen.stroke();
  }

  function draw(canvas, options) {
    const [wide, high, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    [canvas.width, canvas.height] = [wide * ratio, high * ratio];
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.textBaseline = "middle";
    if (!stream || (performance.now() - heardAt > 1500 && options.frozen !== "1")) {
      Object.assign(pen, { font: "18px Roboto, sans-serif", fillStyle: FAINT, textAlign: "center" });
      pen.fillText(options.waiting, wide / 2, high / 2);
      return;
    }
    const [width, lane, span] = [wide - LEFT - RIGHT, (high - BOTTOM) / stream.channels.length, Number(options.span)];
    const count = Math.round(span * stream.rate);
    Object.assign(pen, { font: "12px Roboto, sans-serif", fillStyle: GRID });
    for (let k = 0; k <= 5; k++) {
      const x = LEFT + (k * width) / 5;
      Object.assign(pen, { fillStyle: GRID, textAlign: k === 5 ? "right" : "center" });
      pen.fillRect(x, 0, 1, high - BOTTOM);
      pen.fillStyle = FAINT;
      pen.fillText(`${+((k / 5 - 1) * span).toFixed(2)} s`, x, high - BOTTOM / 2);
    }
    stream.channels.forEach((name, channel) => {
      const middle = (channel + 0.5) * lane;
      const { low, high: top, mean, count: present } = extent(stream.end - count, stream.end, channel);
      const y = (value) => middle - (Math.max(-1, Math.min(1, (value * unitScale()) / options.scale)) * lane) / 2;
      Object.assign(pen, { fillStyle: GRID, textAlign: "left" });
      pen.fillRect(LEFT, middle + lane / 2, width, 1);
      Object.assign(pen, { font: "500 13px Roboto, sans-serif", fillStyle: INK });
      pen.fillText(name, 0, middle - 8, LEFT - 8);
      Object.assign(pen, { font: "12px Roboto, sans-serif", fillStyle: FAINT });
      if (present) pen.fillText(`${Math.round((top - low) * unitScale())} ${stream.unit === "V" ? "µV" : stream.unit} p-p`, 0, middle + 8);
      Object.assign(pen, { strokeStyle: SIGNAL, lineWidth: 1 / ratio });
      drawTrace(pen, channel, count, width, (value) => y(value - mean));
      Object.assign(pen, { strokeStyle: ENVELOPE, lineWidth: 2 });
      drawTrace(pen, stream.channels.length + channel, count, width, y, 4);
    });
    canvas.dataset.frames = Number(canvas.dataset.frames ?? 0) + 1;
  }

  async function frame() {
    const [began, canvas] = [performance.now(), document.getElementById("scope")];
    if (canvas?.clientWidth && canvas.dataset.span) {
      const options = { ...canvas.dataset };
      if (options.frozen !== "1") await fetchSamples(options).catch(() => {});
      draw(canvas, options);
    }
    setTimeout(frame, Math.max(4, PERIOD_MS - (performance.now() - began)));
  }
  frame();
})();
