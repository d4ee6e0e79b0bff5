"use strict";
// One epoch's signals: negative up, at a fixed sensitivity, with the 75 µV lines and the events found.

const PIXELS_PER_MM = 96 / 25.4;
const LABEL_WIDTH = 124; // as the timeline's
const BAR_WIDTH = 44;
const HEADROOM = 12;
const LETTER_WIDTH = 5.4;

function drawn(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text ?? "";
  return made;
}

// An event with no lead of its own goes on the central one.
function traceOf(role, traces) {
  const [own, eye, central] = [role, "left_eye", "central"].map((each) =>
    traces.find(({ roles }) => roles.includes(each)),
  );
  return own ?? (role === "eog" ? eye : undefined) ?? central;
}

function drawSignals(traces, events, { seconds, width, room, sensitivity }) {
  const bar = (75 / sensitivity) * PIXELS_PER_MM;
  const pitch = Math.round(Math.max(46, Math.min(76, room / traces.length)));
  const [left, right, bottom] = [LABEL_WIDTH, width - BAR_WIDTH, HEADROOM + pitch * traces.length];
  const x = (time) => left + ((right - left) * time) / seconds;
  const svg = drawn("svg", { width, height: bottom + 14, role: "img", "aria-label": "Signals" });
  const add = (...parts) => svg.appendChild(drawn(...parts));
  const labelEvery = seconds > 60 ? 30 : 5;
  for (let second = 0; second <= seconds; second++) {
    const labelled = second % labelEvery === 0;
    add("path", {
      class: labelled ? "second strong" : "second",
      d: `M${Math.round(x(second)) + 0.5} 0V${bottom}`,
    });
    if (labelled) add("text", { class: "time", x: x(second), y: bottom + 11 }, `${second} s`);
  }
  const captions = [];
  for (const [index, trace] of traces.entries()) {
    const middle = HEADROOM + pitch * (index + 0.5);
    const box = (style, from, to, top, height) =>
      add("rect", { class: style, x: x(from), width: Math.max(1, x(to) - x(from)), y: top, height });
    for (const second of trace.unusable) box("unusable", second, second + 1, middle - pitch / 2, pitch);
    const own = events.filter(({ role, spans }) => spans.length && traceOf(role, traces) === trace);
    const taken = [];
    for (const [lane, { name, style, spans }] of own.entries()) {
      const y = middle + pitch / 2 - 4 - 4 * lane;
      for (const [from, to] of spans) {
        box(`span ${style}`, from, to, middle - pitch / 2 + 2, pitch - 3).append(
          drawn("title", {}, `${name}, ${(to - from).toFixed(1)} s`),
        );
        box(`underline ${style}`, from, to, y, 3);
      }
      // Named once, above the trace, at the first of them that has room.
      const length = LETTER_WIDTH * (name.length + 1);
      const places = spans.map(([from]) => Math.min(x(from), right - length));
      const place = places.find((at) => taken.every(([from, to]) => at + length < from || to < at));
      if (place === undefined) continue;
      taken.push([place, place + length]);
      captions.push(drawn("text", { class: `caption ${style}`, x: place, y: middle - pitch / 2 + 8 }, name));
    }
    if (trace.kind === "eeg")
      add("path", {
        class: "limit",
        d: `M${left} ${middle - bar / 2}H${right}M${left} ${middle + bar / 2}H${right}`,
      });
    // An envelope has no sign, and rises from the foot of its bar.
    const y = (value) =>
      trace.kind === "envelope"
        ? middle + bar / 2 - (bar * value) / trace.bar
        : middle + (bar * value) / trace.bar;
    const held = trace.kind === "envelope" ? trace.samples.length - 1 || 1 : trace.samples.length;
    const points = trace.samples.map(
      (value, at) => `${x((seconds * at) / held).toFixed(1)},${y(value).toFixed(1)}`,
    );
    add("polyline", { class: `trace ${trace.kind}`, points: points.join(" ") });
    add(
      "text",
      { class: "lead", x: 0, y: middle - 2 },
      trace.label.length > 18 ? `${trace.label.slice(0, 17)}…` : trace.label,
    ).append(drawn("title", {}, `${trace.label}: ${trace.roles.join(", ")}`));
    add("text", { x: 0, y: middle + 10 }, `${trace.roles[0].replace("_", " ")} · ${trace.about}`);
    add("path", { class: "bar", d: `M${right + 2} ${middle - bar / 2}h3v${bar}h-3` });
    add("text", { x: right + 9, y: middle + 3 }, `${trace.bar} µV`);
  }
  svg.append(...captions);
  return svg;
}
