// The pane of the chosen message: its findings, fields and bytes, its rules, and the state.

/** @import { Capture } from "./capture.js" */
/** @import { Detail, Exchange, Finding, Range, Requirement, Spec } from "./types.js" */

import { Bytes } from "./bytes.js";
import { button, byId, make } from "./dom.js";
import { capitalised, duration } from "./format.js";

export class DetailPane {
  #pane = byId("detail", HTMLElement);
  #capture;
  #select;
  /** @type {number | null} */
  #wanted = null;

  /**
   * @param {Capture} capture
   * @param {(message: number) => void} select
   */
  constructor(capture, select) {
    this.#capture = capture;
    this.#select = select;
  }

  /**
   * @param {number} message
   * @param {Exchange} exchange
   */
  async show(message, exchange) {
    this.#wanted = message;
    const detail = await this.#capture.detail(message);
    if (this.#wanted !== message) {
      return;
    }
    const spec = this.#capture.spec(message);
    const findings = detail.findings.map((finding) => findingBox(finding, spec));
    this.#pane.replaceChildren(this.#heading(message, exchange), ...findings);
    if (!this.#capture.isOnlyAFinding(message)) {
      this.#pane.append(
        ...fieldsAndBytes(detail),
        ...rulings(detail, spec),
        ...stateOf(detail, spec),
      );
    }
    this.#pane.scrollTop = 0;
  }

  /**
   * @param {number} message
   * @param {Exchange} exchange
   */
  #heading(message, exchange) {
    const capture = this.#capture;
    const place = (/** @type {number} */ of) =>
      `${capture.index.unit} ${capture.columns.place[of]}`;
    const kind = capture.kind(message);
    const { number, ends } = capture.conversation(message);
    const title = make("h2", "", kind.label);
    if (kind.name !== kind.label) {
      title.append(" ", make("code", "quiet", kind.name));
    }
    title.append(copyButton(capture.link(message)));
    const facts = [capitalised(place(message)), capture.time(message, 6)]
      .filter(Boolean)
      .join(", ");
    const lines = make("p", "", `${facts}, from the ${capture.side(message)}`, make("br", ""));
    lines.append(make("span", "quiet", `Conversation ${number}: ${ends}`));

    const request = capture.columns.request[message];
    const partner = request ?? exchange.reply;
    if (partner !== null) {
      const took = capture.columns.took[request === null ? partner : message];
      const name = `${capture.kind(partner).label} in ${place(partner)}`;
      lines.append(make("br", ""), request === null ? "Answered by " : "Answers ");
      lines.append(button("link partner", name, () => this.#select(partner)));
      lines.append(took === null ? "" : ` after ${duration(took)}`);
    }
    return make("header", "", title, lines);
  }
}

/** @param {string} fragment */
function copyButton(fragment) {
  const link = new URL(fragment, location.href).href;
  const copy = button("link copy", "Copy link", async () => {
    try {
      await navigator.clipboard.writeText(link);
      copy.textContent = "Copied";
    } catch {
      // Some browsers keep the clipboard from a page that was opened as a file.
      prompt("Copy this link:", link);
    }
  });
  return copy;
}

/**
 * @param {Finding} finding
 * @param {Spec} spec
 */
function findingBox(finding, spec) {
  const { id, about, level, side, source } = spec.requirements[finding.requirement];
  const pairs = make("dl", "");
  const add = (/** @type {string} */ label, /** @type {Node | string} */ value) =>
    pairs.append(make("dt", "", label), make("dd", "", value));
  if (`${finding.expected}.` !== about) {
    add("Expected", finding.expected);
  }
  add("Actual", make("code", "", finding.actual));
  if (finding.hint) {
    add("Likely cause", finding.hint);
  }
  add("Found at", finding.place);
  add("Source", source);
  const heading = make("h3", "", `The ${side} broke a “${level}”`, make("code", "quiet", id));
  return make("section", `finding ${level}`, heading, make("p", "", about), pairs);
}

/**
 * @param {number} start
 * @param {number} end
 */
function byteNumbers(start, end) {
  return end - start > 1 ? `${start}–${end - 1}` : String(start);
}

/** @param {Detail} detail */
function fieldsAndBytes(detail) {
  /** @type {Range[]} */
  const offending = detail.findings.flatMap(({ highlight }) => (highlight ? [highlight] : []));
  const parts = [];
  if (detail.problem) {
    const [text, start, end] = detail.problem;
    offending.push([start, end]);
    parts.push(make("p", "problem", `Malformed: ${text}`));
  }
  const fields = detail.fields.map(([name, value, start, end]) => {
    const row = make("tr", "", make("th", "", name), make("td", "", make("code", "", value)));
    row.append(make("td", "number quiet", start < end ? byteNumbers(start, end) : ""));
    return { row, range: /** @type {Range} */ ([start, end]) };
  });
  const culprit = fields.findLast(({ range }) =>
    offending.some(([start, end]) => start < end && range[0] <= start && end <= range[1]),
  );
  culprit?.row.classList.add("offending");
  const light = (/** @type {(typeof fields)[number] | undefined} */ chosen) => {
    for (const field of fields) {
      field.row.classList.toggle("lit", field === chosen);
    }
    bytes.light(chosen?.range ?? null);
  };
  // Of the fields that hold a byte, the last is the most specific.
  const bytes = new Bytes(detail.bytes, detail.size, offending, (offset) =>
    light(
      fields.findLast(({ range }) => offset !== null && offset >= range[0] && offset < range[1]),
    ),
  );
  for (const field of fields) {
    field.row.addEventListener("mouseenter", () => {
      light(field);
      if (field.range[1] > 0) {
        bytes.scrollTo(field.range[0]);
      }
    });
  }
  if (fields.length > 0) {
    parts.push(
      make("h3", "", "Fields"),
      make("div", "scroll", make("table", "fields", ...fields.map(({ row }) => row))),
    );
  }
  if (offending.length > 0) {
    requestAnimationFrame(() => {
      bytes.scrollTo(offending[0][0]);
      culprit?.row.scrollIntoView({ block: "nearest" });
    });
  }
  return [...parts, bytes.element];
}

/**
 * @param {Detail} detail
 * @param {Spec} spec
 */
function rulings(detail, spec) {
  const rows = (/** @type {string} */ result, /** @type {number[]} */ ids) =>
    ids.map((id) => rulingRow(result, spec.requirements[id]));
  const broken = new Set(detail.findings.map((finding) => finding.requirement));
  const all = [
    ...rows("broken", [...broken]),
    ...rows("held", detail.held),
    ...rows("unknown", detail.undecided),
  ];
  const none = make("p", "quiet", "No rule applied to this message.");
  return [make("h3", "", "Rules"), all.length > 0 ? make("table", "rules", ...all) : none];
}

/**
 * @param {string} result
 * @param {Requirement} requirement
 */
function rulingRow(result, { id, about }) {
  const badge = make("span", `badge ${result}`, result);
  if (result === "unknown") {
    badge.title = "The rule applied, but a value that it needs was not known at this moment.";
  }
  const text = make("td", "", about, " ", make("code", "quiet", id));
  return make("tr", "", make("th", "", badge), text);
}

/**
 * @param {Detail} detail
 * @param {Spec} spec
 */
function stateOf(detail, spec) {
  if (!spec.variables.some((variable) => variable.isRead)) {
    return [];
  }
  const cells = detail.state
    .filter(([variable]) => spec.variables[variable].isRead)
    .sort((a, b) => a[0] - b[0]);
  const rows = cells.map(([variable, key, value, earlier]) => {
    const { name, about } = spec.variables[variable];
    const shown = make("td", "", make("code", "", value));
    if (earlier) {
      shown.append(" ", make("span", "quiet", `was ${earlier}`));
    }
    const label = make("th", "", key === null ? name : `${name}[${key}]`);
    label.title = about;
    return make("tr", earlier === null ? "" : "changed", label, shown);
  });
  const unknown = spec.variables.filter(
    ({ isRead }, index) => isRead && cells.every((cell) => cell[0] !== index),
  );
  const names = unknown.map((variable) => variable.name).join(", ");
  return [
    make("h3", "", "State after this message"),
    make("table", "state", ...rows),
    make("p", "quiet", names ? `Not known: ${names}` : ""),
  ];
}
