// The heading of the page, and the controls that set the filters.

/** @import { Capture } from "./capture.js" */
/** @import { Filters, Range, Requirement } from "./types.js" */

import { byId, make } from "./dom.js";
import { counted, day, grouped } from "./format.js";

/** A longer menu cannot be used. Later conversations are reached through their device. */
const LISTED_CONVERSATIONS = 2000;

/** @param {Capture} capture */
export function showHeading(capture) {
  const { name, specs, conversations, findings, notices, isDated, origin, version } = capture.index;
  document.title = `${name} · wiregauge`;
  byId("name", HTMLHeadingElement).textContent = name;
  const messages = capture.columns.place.filter((_, at) => !capture.isOnlyAFinding(at)).length;
  const facts = [
    ...specs.map((spec) => spec.title),
    `${counted(messages, "message")} in ${counted(conversations.length, "conversation")}`,
    findings.length > 0 ? counted(findings.length, "finding") : "no findings",
  ];
  if (isDated) {
    facts.push(`${day(origin)}, times in UTC`);
  }
  byId("facts", HTMLSpanElement).textContent = facts.join(" · ");
  byId("version", HTMLSpanElement).textContent = `wiregauge ${version}`;
  byId("notices", HTMLUListElement).append(...notices.map((notice) => make("li", "", notice)));
  document.body.classList.toggle("one-conversation", conversations.length < 2);
}

export class Toolbar {
  #kind = byId("filter-message", HTMLSelectElement);
  #side = byId("filter-side", HTMLSelectElement);
  #conversation = byId("filter-conversation", HTMLSelectElement);
  #text = byId("filter-text", HTMLInputElement);
  #finding = byId("filter-finding", HTMLSelectElement);
  #fold = byId("fold", HTMLInputElement);
  #zoom = byId("zoom", HTMLButtonElement);
  #capture;
  /** @type {Range | null} */
  #span = null;

  /**
   * @param {Capture} capture
   * @param {() => void} onChange
   */
  constructor(capture, onChange) {
    this.#capture = capture;
    this.#listMessages();
    this.#listConversations();
    this.#listFindings();
    for (const control of [this.#kind, this.#side, this.#conversation, this.#text, this.#fold]) {
      control.addEventListener("input", onChange);
    }
  }

  /** @returns {Filters} */
  get filters() {
    const side = this.#side.value;
    const [scope, number] = this.#conversation.value.split(" ");
    return {
      name: this.#kind.value || null,
      side: side === "host" || side === "device" ? side : null,
      conversation: scope === "conversation" ? Number(number) : null,
      device: scope === "device" ? Number(number) : null,
      text: this.#text.value,
      span: this.#span,
    };
  }

  /** The messages that N and P step through. */
  get marked() {
    const id = this.#finding.value;
    const isChosen = (/** @type {number} */ message) =>
      id === "" || this.#capture.broken(message).some((requirement) => requirement.id === id);
    return this.#capture.marked.filter(isChosen);
  }

  get foldsPolls() {
    return this.#fold.checked;
  }

  /** @param {Range | null} span */
  setSpan(span) {
    this.#span = span;
    this.#zoom.hidden = span === null;
    if (span) {
      const [from, to] = span.map((x) => this.#capture.describeX(x, 3));
      this.#zoom.textContent = `${from} to ${to} ✕`;
    }
  }

  /** Leaves the span as it is. */
  clear() {
    for (const control of [this.#kind, this.#side, this.#conversation, this.#text]) {
      control.value = "";
    }
  }

  #listMessages() {
    /** @type {Map<string, { label: string, count: number }>} */
    const kinds = new Map();
    for (let message = 0; message < this.#capture.length; message++) {
      const { name, label } = this.#capture.kind(message);
      const kind = kinds.get(name) ?? { label, count: 0 };
      kind.count++;
      kinds.set(name, kind);
    }
    const options = [...kinds].map(([name, { label, count }]) => {
      const names = label === name ? name : `${label} · ${name}`;
      return new Option(`${names} (${grouped(count)})`, name);
    });
    this.#kind.append(...options.sort((a, b) => a.text.localeCompare(b.text)));
  }

  #listFindings() {
    /** @type {Map<Requirement, number>} */
    const counts = new Map();
    for (const requirement of this.#capture.marked.flatMap((it) => this.#capture.broken(it))) {
      counts.set(requirement, (counts.get(requirement) ?? 0) + 1);
    }
    const gravestFirst = [...counts].sort(([a], [b]) => a.level.localeCompare(b.level));
    for (const [{ id, level }, count] of gravestFirst) {
      this.#finding.add(new Option(`${id} (${level}, ${grouped(count)})`, id));
    }
    this.#finding.disabled = counts.size === 0;
  }

  #listConversations() {
    const { conversations, devices } = this.#capture.index;
    const used = new Set(conversations.map((conversation) => conversation.device));
    if (used.size > 1 && used.size < conversations.length) {
      for (const device of [...used].slice(0, LISTED_CONVERSATIONS)) {
        this.#conversation.add(new Option(`All with ${devices[device]}`, `device ${device}`));
      }
    }
    for (const { number, ends } of conversations.slice(0, LISTED_CONVERSATIONS)) {
      this.#conversation.add(new Option(`${number}: ${ends}`, `conversation ${number}`));
    }
  }
}
