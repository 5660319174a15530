// The timeline of reply times and findings, and the spec's plots. All show one span.

/** @import { Capture } from "./capture.js" */
/** @import { Range } from "./types.js" */
/** @import { Figure, Line } from "./figures.js" */

import uPlot from "uplot";
import { button, byId, make } from "./dom.js";
import { figuresOf, timesOf, wholeSpan } from "./figures.js";
import { duration, grouped } from "./format.js";

const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#4b3f72", "#8a5a00"];
const FINDING_COLOURS = { must: "#b3261e", should: "#d98a00" };
const HEIGHTS = { timeline: 118, plot: 76 };
const AXIS_WIDTH = 64;
const FONT = "11px system-ui, sans-serif";
const PLOTS_AT_FIRST = 1;
/** How near a click must be to a finding's mark to choose it, in pixels. */
const SNAP = 5;

export class Charts {
  #container = byId("charts", HTMLDivElement);
  #capture;
  #actions;
  /** @type {uPlot[]} */
  #plots = [];
  /** @type {Range} */
  #whole;
  /** @type {Range} */
  #span;
  /** @type {number | null} */
  #selected = null;

  /**
   * @param {Capture} capture
   * @param {{ zoom: (span: Range | null) => void, select: (message: number) => void }} actions
   */
  constructor(capture, actions) {
    this.#capture = capture;
    this.#actions = actions;
    this.#whole = wholeSpan(capture);
    this.#span = this.#whole;
    this.#addTimeline();
    for (const [index, figure] of figuresOf(capture).entries()) {
      const toggle = this.#offer(figure);
      if (index < PLOTS_AT_FIRST) {
        toggle.click();
      }
    }
    new ResizeObserver(() => {
      for (const plot of this.#plots) {
        plot.setSize({ width: this.#container.clientWidth, height: plot.height });
      }
    }).observe(this.#container);
  }

  /** @param {Range | null} span */
  zoom(span) {
    this.#span = span ?? this.#whole;
    for (const plot of this.#plots) {
      plot.setScale("x", { min: this.#span[0], max: this.#span[1] });
    }
  }

  /** @param {number} message */
  point(message) {
    this.#selected = message;
    for (const plot of this.#plots) {
      this.#placeNeedle(plot);
    }
  }

  #addTimeline() {
    const line = timesOf(this.#capture);
    const hasTimes = line.messages.length > 0;
    const options = this.#options(hasTimes ? HEIGHTS.timeline : HEIGHTS.plot - 20);
    options.series.push({ paths: () => null, points: { show: false } });
    options.legend = { show: false };
    options.cursor = { ...options.cursor, points: { show: false } };
    options.scales = { ...options.scales, y: { distr: 3, range: decades } };
    options.axes = [this.#timeAxis(), { ...valueAxis(), ...DURATION_TICKS }];
    options.hooks?.draw?.push((plot) => {
      this.#drawFindings(plot);
      drawDots(plot);
    });
    const title = hasTimes ? line.name : "Findings";
    this.#add(title, options, this.#table([line])).id = "timeline";
  }

  /**
   * Adds the button that shows and hides a figure. It is drawn when first wanted.
   * @param {Figure} figure
   */
  #offer(figure) {
    /** @type {HTMLElement | null} */
    let element = null;
    const toggle = button("chip", figure.title, () => {
      if (element) {
        element.hidden = !element.hidden;
      } else {
        element = this.#addFigure(figure);
      }
      toggle.ariaPressed = String(!element.hidden);
    });
    toggle.ariaPressed = "false";
    const choices = byId("plot-choices", HTMLDivElement);
    choices.append(toggle);
    choices.hidden = false;
    return toggle;
  }

  /** @param {Figure} figure */
  #addFigure({ title, lines }) {
    const options = this.#options(HEIGHTS.plot);
    for (const [index, { name, values }] of lines.entries()) {
      options.series.push({
        label: name,
        stroke: COLOURS[index % COLOURS.length],
        width: 1.5,
        spanGaps: true,
        // A value is known only when it is reported, so it holds until the next.
        paths: uPlot.paths.stepped?.({ align: 1 }),
        points: { show: values.length < 100, size: 4 },
        value: (_, value) => (value === null ? "" : String(value)),
      });
    }
    options.axes = [{ ...this.#timeAxis(), size: 0, values: () => [] }, valueAxis()];
    return this.#add(title, options, this.#table(lines));
  }

  /**
   * @param {string} title
   * @param {uPlot.Options} options
   * @param {uPlot.AlignedData} data
   */
  #add(title, options, data) {
    const figure = make("figure", "", make("figcaption", "", title));
    this.#container.append(figure);
    const plot = new uPlot(options, data, figure);
    plot.setScale("x", { min: this.#span[0], max: this.#span[1] });
    plot.over.append(make("div", "needle"));
    plot.over.addEventListener("click", (event) => this.#choose(plot, event.offsetX));
    plot.over.addEventListener("dblclick", () => this.#actions.zoom(null));
    this.#plots.push(plot);
    return figure;
  }

  /**
   * @param {number} height
   * @returns {uPlot.Options}
   */
  #options(height) {
    return {
      width: this.#container.clientWidth,
      height,
      padding: [6, 36, 4, 0],
      series: [{ class: "hidden" }],
      scales: { x: { time: false, auto: false } },
      cursor: {
        y: false,
        drag: { x: true, setScale: false, dist: 4 },
        bind: { dblclick: () => null },
      },
      hooks: {
        setSelect: [(plot) => this.#zoomToSelection(plot)],
        draw: [(plot) => this.#placeNeedle(plot)],
      },
    };
  }

  /** @returns {uPlot.Axis} */
  #timeAxis() {
    const capture = this.#capture;
    return {
      font: FONT,
      size: 22,
      gap: 2,
      space: 110,
      ticks: { size: 3 },
      splits: (_plot, _axis, min, max, step) => {
        // Ticks stand at round times of day, and not at round distances from the first message.
        const shift = capture.isTimed ? (capture.index.origin % 86_400e6) / 1e6 : 0;
        const first = Math.ceil((min + shift) / step);
        const count = Math.floor((max + shift) / step) - first + 1;
        return Array.from({ length: count }, (_, index) => (first + index) * step - shift);
      },
      incrs: capture.isTimed ? TIME_STEPS : decimalSteps(0, 9),
      values: (_plot, ticks, _axis, _space, step) =>
        ticks.map((x) => capture.describeX(x, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)))),
    };
  }

  /** @param {Line[]} lines */
  #table(lines) {
    const capture = this.#capture;
    const tables = lines.map(({ messages, values }) => {
      // The times of a capture can step back.
      const order = [...messages.keys()].sort(
        (a, b) => capture.x(messages[a]) - capture.x(messages[b]),
      );
      const xs = order.map((at) => capture.x(messages[at]));
      return /** @type {uPlot.AlignedData} */ ([xs, order.map((at) => values[at])]);
    });
    if (tables[0][0].length === 0) {
      return /** @type {uPlot.AlignedData} */ ([this.#whole, [null, null]]);
    }
    return tables.length === 1 ? tables[0] : uPlot.join(tables);
  }

  /** @param {uPlot} plot */
  #zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (width > 0) {
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      this.#actions.zoom([plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
    }
  }

  /**
   * Chooses the finding under the pointer, or else the nearest message.
   * @param {uPlot} plot
   * @param {number} left
   */
  #choose(plot, left) {
    const capture = this.#capture;
    const x = plot.posToVal(left, "x");
    const distance = (/** @type {number} */ message) => Math.abs(capture.x(message) - x);
    const nearest = (/** @type {number[]} */ messages) =>
      messages.reduce((best, other) => (distance(other) < distance(best) ? other : best));
    const reach = plot.posToVal(left + SNAP, "x") - x;
    const findings = capture.marked.filter((message) => distance(message) <= reach);
    this.#actions.select(
      nearest(findings.length > 0 ? findings : [...capture.columns.place.keys()]),
    );
  }

  /** @param {uPlot} plot */
  #placeNeedle(plot) {
    const needle = plot.over.querySelector(".needle");
    if (needle instanceof HTMLElement) {
      const x = this.#selected === null ? Number.NaN : this.#capture.x(this.#selected);
      needle.hidden = !(x >= this.#span[0] && x <= this.#span[1]);
      needle.style.left = `${plot.valToPos(x, "x")}px`;
    }
  }

  /** @param {uPlot} plot */
  #drawFindings(plot) {
    const { ctx, bbox } = plot;
    const width = 2 * devicePixelRatio;
    // The graver level is drawn last, so that it is never covered.
    for (const level of /** @type {const} */ (["should", "must"])) {
      const marked = this.#capture.marked.filter((it) => this.#capture.gravity(it) === level);
      const columns = marked.map((it) => Math.round(plot.valToPos(this.#capture.x(it), "x", true)));
      ctx.fillStyle = FINDING_COLOURS[level];
      for (const column of new Set(columns)) {
        if (column >= bbox.left && column <= bbox.left + bbox.width) {
          ctx.fillRect(column - width / 2, bbox.top, width, bbox.height);
        }
      }
    }
  }
}

/**
 * 1, 2 and 5 times each power of ten from the first to the last.
 * @param {number} first
 * @param {number} last
 */
function decimalSteps(first, last) {
  const powers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  return powers.flatMap((power) => [1, 2, 5].map((digit) => Number(`${digit}e${power}`)));
}

const MINUTES = [0.5, 1, 2, 5, 10, 30, 60, 120, 360, 720, 1440, 10_080, 525_600];
const TIME_STEPS = [...decimalSteps(-6, 0), 10, ...MINUTES.map((minutes) => 60 * minutes)];

/** @type {uPlot.Axis} */
const DURATION_TICKS = {
  splits: (_plot, _axis, min, max) =>
    decimalSteps(0, 12).filter((step, index) => index % 3 === 0 && step >= min && step <= max),
  filter: (_plot, ticks) => ticks,
  values: (plot, ticks) => ticks.map((tick) => (plot.data[1][0] === null ? "" : duration(tick))),
};

/** @type {uPlot.Range.Function} */
function decades(_plot, min, max) {
  const [low, high] = [Math.floor(Math.log10(min ?? 1)), Math.floor(Math.log10(max ?? 1)) + 1];
  return [10 ** low, 10 ** high];
}

/** @returns {uPlot.Axis} */
function valueAxis() {
  const values = (/** @type {uPlot} */ _, /** @type {number[]} */ ticks) => ticks.map(grouped);
  return { font: FONT, size: AXIS_WIDTH, gap: 3, space: 18, ticks: { size: 3 }, values };
}

/**
 * The library's own dots are too slow for a hundred thousand, most of which share a pixel.
 * @param {uPlot} plot
 */
function drawDots(plot) {
  const { ctx, bbox } = plot;
  const [xs, ys] = plot.data;
  const size = 3 * devicePixelRatio;
  const drawn = new Set();
  ctx.fillStyle = COLOURS[0];
  for (let at = 0; at < xs.length; at++) {
    const value = ys[at];
    const left = Math.round(plot.valToPos(xs[at], "x", true));
    if (typeof value !== "number" || left < bbox.left || left > bbox.left + bbox.width) {
      continue;
    }
    const top = Math.round(plot.valToPos(value, "y", true));
    if (!drawn.has(left * 4096 + top)) {
      drawn.add(left * 4096 + top);
      ctx.fillRect(left - size / 2, top - size / 2, size, size);
    }
  }
}
