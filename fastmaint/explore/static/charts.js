// The cost curves, the heat map and the weekly load, as SVG.

import { element, number } from "./views.js";

const MAIN = "#1f5fa8";
const SECOND = "#d1600a";
const QUIET = "#777";
const CRAFTS = [MAIN, SECOND, "#3d8f5b", "#8456a3", QUIET];
const MARGIN = { left: 58, right: 12, top: 10, bottom: 40 };
const CURVE_ROOM = 1.5; // times the best cost, up to which a curve is shown
const NEVER_ROOM = 1.12; // "never" stands this far past the last time
const DRAG_DIGITS = 3;

// The colour of each loss up to a share.
const SHADES = [
  [0.01, "#08306b"], [0.02, "#2171b5"], [0.05, "#4f9bcb"], [0.1, "#8fc2de"],
  [0.2, "#c6dbef"], [0.5, "#e3eef8"], [Infinity, "#f7f3ea"],
];

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const figureOf = (value) => Number(value.toPrecision(6)).toLocaleString("en", { maximumSignificantDigits: 6 });

class Scale {
  constructor(low, high, first, last, isWhole = false) {
    Object.assign(this, { low, high: high > low ? high : low + (Math.abs(low) || 1), first, last, isWhole });
  }

  at(value) {
    const share = (Math.min(value, this.never ?? Infinity) - this.low) / (this.high - this.low);
    return this.first + share * (this.last - this.first);
  }

  ticks() {
    const rough = (this.high - this.low) / 5;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max([1, 2, 5, 10].find((digit) => digit * power >= rough) * power, this.isWhole ? 1 : 0);
    const end = this.never ? this.never - 0.2 * (this.high - this.low) : this.high;
    const ticks = [];
    for (let i = Math.ceil(this.low / step); i * step <= end; i++) ticks.push([i * step, figureOf(i * step)]);
    return this.never ? [...ticks, [this.never, "never"]] : ticks;
  }
}

// The scale of one of a policy's variables, which also turns a pointer or a key into its value.
class PolicyScale extends Scale {
  constructor(axis, first, last) {
    const values = axis.values.map(number);
    const finite = values.filter(Number.isFinite);
    const never = finite.length < values.length ? NEVER_ROOM * finite.at(-1) : undefined;
    const isWhole = axis.is_whole && finite.every(Number.isInteger);
    const [low, high] = [values[0], never ?? finite.at(-1)];
    const spare = isWhole ? 0.5 : never ? (never - finite.at(-1)) / 2 : 0;
    super(low - (isWhole ? spare : 0), high + spare, first, last, isWhole);
    Object.assign(this, { name: axis.name, best: number(axis.best), isStepped: axis.is_whole, values, finite, never });
  }

  nearest(value) {
    const gaps = this.values.map((own) => Math.abs(this.at(own) - this.at(value)));
    return gaps.indexOf(Math.min(...gaps));
  }

  valueAt(pixel) {
    const value = this.low + ((pixel - this.first) / (this.last - this.first)) * (this.high - this.low);
    const isOutside = value < this.finite[0] || value > this.finite.at(-1);
    return this.isStepped || isOutside ? this.values[this.nearest(value)] : Number(value.toPrecision(DRAG_DIGITS));
  }

  stepped(value, steps) {
    const stride = Math.ceil(this.values.length / 100);
    return this.values[Math.min(Math.max(this.nearest(value) + steps * stride, 0), this.values.length - 1)];
  }

  edges() {
    const middles = this.values.map((value) => this.at(value));
    return [this.first, ...middles.slice(1).map((middle, i) => (middle + middles[i]) / 2), this.last];
  }
}

class Chart {
  constructor(width = 360, height = 270) {
    this.across = [MARGIN.left, width - MARGIN.right];
    this.up = [height - MARGIN.bottom, MARGIN.top];
    this.svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
    // A nested svg cuts off what leaves the axes.
    const box = [MARGIN.left, MARGIN.top, this.across[1] - MARGIN.left, this.up[0] - MARGIN.top];
    const [x, y, w, h] = box;
    this.plot = shape("svg", { x, y, width: w, height: h, viewBox: box.join(" ") });
    this.svg.append(this.plot);
  }

  add(tag, attributes) {
    return this.plot.appendChild(shape(tag, attributes));
  }

  frame(x, y, xLabel, yLabel) {
    const [[left, right], [bottom, top]] = [this.across, this.up];
    const text = (words, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, words);
    this.svg.append(
      shape("path", { d: `M${left} ${top}V${bottom}H${right}`, fill: "none", stroke: QUIET }),
      ...x.ticks().map(([value, words]) => text(words, { x: x.at(value), y: bottom + 15 })),
      ...y.ticks().map(([value, words]) => text(words, { x: left - 4, y: y.at(value) + 4, "text-anchor": "end" })),
      text(xLabel, { x: (left + right) / 2, y: bottom + 33 }),
      text(yLabel, { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }),
    );
    this.svg.setAttribute("aria-label", `${yLabel} against ${xLabel}`);
  }

  dot(x, y) {
    if (x + y < Infinity) this.svg.append(shape("circle", { cx: x, cy: y, r: 4.5, stroke: "white" }));
  }

  // Let the pointer and the arrow keys move a mark along one scale, or two.
  draggable(scales, mark, dragged) {
    const places = scales.map((scale) => (Number.isFinite(scale.at(scale.best)) ? scale.best : scale.values[0]));
    const move = (valueOf) => {
      scales.forEach((scale, i) => (places[i] = valueOf(scale, i)));
      document.querySelector(".dragged")?.remove();
      this.svg.append(mark(...scales.map((scale, i) => scale.at(places[i]))));
      this.svg.lastChild.classList.add("dragged");
      dragged(Object.fromEntries(scales.map(({ name }, i) => [name, places[i] < Infinity ? places[i] : "inf"])));
    };
    this.svg.onpointerdown = this.svg.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      if (event.type === "pointerdown") this.svg.setPointerCapture(event.pointerId);
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
      move((scale, i) => scale.valueAt([x, y][i]));
    };
    this.svg.onkeydown = (event) => {
      const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
      if (!steps?.slice(0, scales.length).some(Boolean)) return;
      event.preventDefault();
      move((scale, i) => (steps[i] ? scale.stepped(places[i], steps[i]) : places[i]));
    };
    this.svg.setAttribute("tabindex", 0);
    this.svg.setAttribute("role", "application");
    this.svg.ariaLabel += ". The arrow keys move the policy.";
  }

  figure(...caption) {
    return element("figure", {}, this.svg, element("figcaption", {}, ...caption));
  }
}

function swatch(colour, words) {
  const square = element("span", {}, "■ ");
  square.style.color = colour;
  return element("span", { className: "swatch" }, square, words);
}

function line(curve, x, y) {
  let pen = "M";
  const points = curve.axis.values.map(number).map((value, i) => {
    const height = number(curve.heights[i]);
    const isDrawn = Number.isFinite(value + height);
    const part = isDrawn ? `${pen}${x.at(value)} ${y.at(Math.min(height, 10 * y.high))}` : "";
    pen = isDrawn ? "L" : "M";
    return part;
  });
  return points.join("");
}

export function costCurve(curve, pinned, dragged) {
  const chart = new Chart();
  const x = new PolicyScale(curve.axis, ...chart.across);
  const leasts = [curve, ...(pinned ? [pinned] : [])].map((own) => number(own.least));
  const highest = Math.max(...curve.heights.map(number).filter(Number.isFinite), 1.02 * Math.max(...leasts));
  const [low, high] = [Math.min(...leasts), Math.min(CURVE_ROOM * Math.max(...leasts) || highest, highest)];
  const y = new Scale(low - (high - low) / 12, high, ...chart.up);
  const [bottom, top] = chart.up;
  if (curve.band.length) {
    const [left, right] = curve.band.map((end) => x.at(end));
    chart.add("rect", { x: left - 1, width: right - left + 2, y: top, height: bottom - top, fill: MAIN, opacity: 0.15 });
  }
  const stroke = { fill: "none", "stroke-width": 2, "stroke-linecap": "round" };
  if (pinned) chart.add("path", { d: line(pinned, x, y), ...stroke, stroke: QUIET, "stroke-dasharray": "5 5" });
  chart.add("path", { d: line(curve, x, y), ...stroke, stroke: MAIN });
  chart.frame(x, y, curve.x_label, curve.y_label);
  chart.dot(x.at(x.best), y.at(leasts[0]));
  chart.draggable([x], (at) => shape("path", { d: `M${at} ${top}V${bottom}`, ...stroke, stroke: SECOND }), dragged);
  return chart.figure(curve.caption, pinned ? " The dashed curve is the pinned one." : "");
}

export function heatMap({ axes, losses }, dragged) {
  const chart = new Chart();
  const x = new PolicyScale(axes[0], ...chart.across);
  const y = new PolicyScale(axes[1], ...chart.up);
  const [across, up] = [x.edges(), y.edges()];
  const cells = SHADES.map(() => "");
  losses.forEach((column, i) =>
    column.forEach((loss, j) => {
      const shade = SHADES.findIndex(([most]) => number(loss) <= most);
      if (shade >= 0) cells[shade] += `M${across[i]} ${up[j]}H${across[i + 1]}V${up[j + 1]}H${across[i]}z`;
    }),
  );
  cells.forEach((d, shade) => chart.add("path", { d, fill: SHADES[shade][1], "shape-rendering": "crispEdges" }));
  chart.frame(x, y, axes[0].label, axes[1].label);
  if (x.best >= x.low && y.best >= y.low) chart.dot(x.at(x.best), y.at(y.best));
  const ring = (cx, cy) => shape("circle", { cx, cy, r: 6, fill: "none", stroke: SECOND, "stroke-width": 3 });
  chart.draggable([x, y], ring, dragged);
  const key = SHADES.map(([most, colour]) => swatch(colour, most < Infinity ? `${100 * most}%` : "more"));
  return chart.figure("Worse than the best by up to ", ...key, element("br"), "White is not possible, or misses a target.");
}

export function weeklyLoad({ hours, capacity }) {
  const chart = new Chart(760, 210);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const crafts = Object.entries(hours).sort((one, other) => sum(other[1]) - sum(one[1]));
  const totals = crafts[0][1].map((_, week) => sum(crafts.map(([, own]) => own[week])));
  const x = new Scale(0.5, totals.length + 0.5, ...chart.across, true);
  const y = new Scale(0, 1.05 * Math.max(...totals, capacity ?? 0), ...chart.up);
  const below = totals.map(() => 0);
  const colourOf = (place) => CRAFTS[Math.min(place, CRAFTS.length - 1)];
  crafts.forEach(([, own], place) =>
    own.forEach((value, week) => {
      const [left, right, bottom] = [x.at(week + 0.6), x.at(week + 1.4), y.at(below[week])];
      below[week] += value;
      if (value) chart.add("path", { d: `M${left} ${bottom}H${right}V${y.at(below[week])}H${left}z`, fill: colourOf(place) });
    }),
  );
  const [left, right] = chart.across;
  if (capacity) chart.add("path", { d: `M${left} ${y.at(capacity)}H${right}`, stroke: "black", "stroke-dasharray": "6 4" });
  chart.frame(x, y, "Week of the programme", "Planned hours");
  const key = crafts.map(([craft], place) => swatch(colourOf(place), craft || "No craft named"));
  const words = `The first year has ${figureOf(sum(totals))} planned hours, and at most ${figureOf(Math.max(...totals))} in a week. `;
  const figure = chart.figure(words, capacity ? "The dashed line is the crew's hours, on average. " : "", ...(crafts.length > 1 ? key : []));
  figure.className = "load";
  return figure;
}
