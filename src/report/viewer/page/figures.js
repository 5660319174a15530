// The values that the charts draw.

/** @import { Capture } from "./capture.js" */
/** @import { Range } from "./types.js" */
/** @typedef {{ name: string, messages: number[], values: number[] }} Line */
/** @typedef {{ title: string, lines: Line[] }} Figure */

const MAX_LINES = 14;

/**
 * Reply times in microseconds. For a device that reports by itself, the time between its reports.
 * @param {Capture} capture
 * @returns {Line}
 */
export function timesOf(capture) {
  const { took, time, conversation } = capture.columns;
  /** @type {Line} */
  const replies = { name: "Reply times", messages: [], values: [] };
  /** @type {Line} */
  const intervals = { name: "Time between the device's messages", messages: [], values: [] };
  /** @type {Map<number, number>} by conversation */
  const latest = new Map();
  for (let message = 0; message < capture.length; message++) {
    const now = time[message];
    if (capture.followsOmission(message)) {
      latest.clear();
    }
    if (now === null || capture.isOnlyAFinding(message)) {
      continue;
    }
    const before = latest.get(conversation[message]);
    const waited = took[message];
    // A logarithmic axis has no zero.
    if (waited !== null) {
      replies.messages.push(message);
      replies.values.push(Math.max(waited, 1));
    } else if (capture.side(message) === "device") {
      latest.set(conversation[message], now);
      if (before !== undefined) {
        intervals.messages.push(message);
        intervals.values.push(Math.max(now - before, 1));
      }
    }
  }
  return replies.messages.length > 0 ? replies : intervals;
}

/**
 * @param {Capture} capture
 * @returns {Range}
 */
export function wholeSpan(capture) {
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let message = 0; message < capture.length; message++) {
    min = Math.min(min, capture.x(message));
    max = Math.max(max, capture.x(message));
  }
  const margin = (max - min) / 200 || 1;
  return [min - margin, max + margin];
}

/**
 * Plots of one unit share a figure, so that X, Y and Z stand together. Each device has its own lines.
 * @param {Capture} capture
 * @returns {Figure[]}
 */
export function figuresOf(capture) {
  /** @type {Map<string, { unit: string, names: Set<string>, lines: Map<string, Line> }>} */
  const groups = new Map();
  const { points, devices } = capture.index;
  const hasSeveral = new Set(points.map(([at]) => capture.conversation(at).device)).size > 1;
  for (const [message, plot, value] of points) {
    const { name, unit } = capture.spec(message).plots[plot];
    const { spec, device } = capture.conversation(message);
    const key = unit ? `${spec} unit ${unit}` : `${spec} plot ${name}`;
    const group = groups.get(key) ?? { unit, names: new Set(), lines: new Map() };
    groups.set(key, group);
    const label = hasSeveral ? `${name} at ${devices[device]}` : name;
    const line = group.lines.get(label) ?? { name: label, messages: [], values: [] };
    group.lines.set(label, line);
    group.names.add(name);
    line.messages.push(message);
    line.values.push(value);
  }
  return [...groups.values()].flatMap(({ unit, names, lines }) => {
    const title = [...names].join(", ") + (unit ? ` (${unit})` : "");
    const all = [...lines.values()];
    const count = Math.ceil(all.length / MAX_LINES);
    return Array.from({ length: count }, (_, part) => ({
      title: count > 1 ? `${title}, part ${part + 1}` : title,
      lines: all.slice(part * MAX_LINES, (part + 1) * MAX_LINES),
    }));
  });
}
