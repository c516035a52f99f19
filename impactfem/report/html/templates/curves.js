// The cycle's curves, and looking values up in them. Times are in seconds from the cycle's start.

function unpack(text, Type) {
  return new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function readCycle(json) {
  const cycle = JSON.parse(json);
  for (const curve of cycle.panels.flatMap((panel) => panel.curves)) {
    curve.time = unpack(curve.time, Float64Array);
    curve.values = unpack(curve.values, Float32Array);
  }
  return cycle;
}

// The last sample at or before the time, and never the last of all.
function sampleBefore(curve, time) {
  let low = 0, high = curve.time.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (curve.time[middle] <= time) low = middle; else high = middle;
  }
  return low;
}

function valueAt(curve, time) {
  const i = sampleBefore(curve, time), step = curve.time[i + 1] - curve.time[i];
  const share = step > 0 ? Math.min(Math.max((time - curve.time[i]) / step, 0), 1) : 0;
  return curve.values[i] + share * (curve.values[i + 1] - curve.values[i]);
}

// A blow is far shorter than a pixel or a frame, so each stretch of time is drawn by its extremes.
function extremes(curve, from, to) {
  const ends = [valueAt(curve, from), valueAt(curve, to)];
  let low = Math.min(...ends), high = Math.max(...ends);
  for (let i = sampleBefore(curve, from) + 1; i < curve.time.length && curve.time[i] <= to; i++) {
    low = Math.min(low, curve.values[i]);
    high = Math.max(high, curve.values[i]);
  }
  return [low, high];
}

function strokeAt(cycle, time) {
  return cycle.strokes.findLast((stroke) => stroke.start <= time) || cycle.strokes[0];
}

function figure(value, digits = 4) {
  return String(Number(value.toPrecision(digits)));
}
