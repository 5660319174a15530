// The page's data, and what can be asked of a message. A message goes by its position, from 0.

/** @import { Conversation, Detail, Index, Kind, Requirement, Side, Spec } from "./types.js" */

import { timeOfDay } from "./format.js";

// The bits of a message's flags. builder.rs has the same.
const FROM_DEVICE = 1;
const MALFORMED = 2;
const AFTER_OMISSION = 4;
const ONLY_A_FINDING = 8;
const INTERIM = 16;

const CACHED_CHUNKS = 8;

/** @type {Kind} */
const UNKNOWN_KIND = { name: "unknown", label: "unknown", isFailure: false };
/** @type {Kind} */
const NO_KIND = { name: "no message", label: "no message", isFailure: false };

/**
 * @param {Element | null | undefined} element holding JSON, deflated and in base64
 * @returns {Promise<unknown>}
 */
async function unpack(element) {
  const text = atob(element?.textContent ?? "");
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    bytes[at] = text.charCodeAt(at);
  }
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return JSON.parse(await new Response(stream).text());
}

export class Capture {
  /** @type {Map<number, Promise<Detail[]>>} */
  #chunks = new Map();
  /** @type {Map<number, Conversation>} */
  #conversations;
  /** @type {Map<number, Requirement[]>} */
  #broken = new Map();

  static async load() {
    return new Capture(/** @type {Index} */ (await unpack(document.querySelector("script.index"))));
  }

  /** @param {Index} index */
  constructor(index) {
    this.index = index;
    this.columns = index.messages;
    this.length = index.messages.place.length;
    this.isTimed = this.length > 0 && !index.messages.time.includes(null);
    this.#conversations = new Map(index.conversations.map((each) => [each.number, each]));
    for (const [message, requirement] of index.findings) {
      const broken = this.spec(message).requirements[requirement];
      this.#broken.set(message, [...this.broken(message), broken]);
    }
    /** The messages that have findings, in order. */
    this.marked = [...this.#broken.keys()];
  }

  /** @param {number} message */
  conversation(message) {
    const conversation = this.#conversations.get(this.columns.conversation[message]);
    if (!conversation) {
      throw new Error(`message ${message} has no conversation`);
    }
    return conversation;
  }

  /**
   * @param {number} message
   * @returns {Spec}
   */
  spec(message) {
    return this.index.specs[this.conversation(message).spec];
  }

  /** @param {number} message */
  kind(message) {
    const kind = this.columns.kind[message];
    if (kind !== null) {
      return this.spec(message).kinds[kind];
    }
    return this.isOnlyAFinding(message) ? NO_KIND : UNKNOWN_KIND;
  }

  /**
   * @param {number} message
   * @returns {Side}
   */
  side(message) {
    return this.columns.flags[message] & FROM_DEVICE ? "device" : "host";
  }

  /** @param {number} message */
  isMalformed(message) {
    return (this.columns.flags[message] & MALFORMED) !== 0;
  }

  /** @param {number} message */
  followsOmission(message) {
    return (this.columns.flags[message] & AFTER_OMISSION) !== 0;
  }

  /** @param {number} message */
  isOnlyAFinding(message) {
    return (this.columns.flags[message] & ONLY_A_FINDING) !== 0;
  }

  /** @param {number} message such as "100 Continue", which only tells the host to go on */
  isInterim(message) {
    return (this.columns.flags[message] & INTERIM) !== 0;
  }

  /**
   * The requirements that a message broke.
   * @param {number} message
   */
  broken(message) {
    return this.#broken.get(message) ?? [];
  }

  /**
   * The gravest level that a message broke, if any.
   * @param {number} message
   */
  gravity(message) {
    const broken = this.#broken.get(message);
    if (!broken) {
      return null;
    }
    return broken.some((requirement) => requirement.level === "must") ? "must" : "should";
  }

  /**
   * Where a message stands on the timeline: in seconds, or with no times by its line.
   * @param {number} message
   */
  x(message) {
    return this.isTimed ? (this.columns.time[message] ?? 0) / 1e6 : this.columns.place[message];
  }

  /**
   * @param {number} x
   * @param {number} decimals
   */
  describeX(x, decimals) {
    if (!this.isTimed) {
      return `${this.index.unit} ${Math.round(x)}`;
    }
    return timeOfDay(this.index.origin + Math.round(x * 1e6), decimals);
  }

  /**
   * @param {number} message
   * @param {number} decimals
   */
  time(message, decimals) {
    const time = this.columns.time[message];
    return time === null ? "" : timeOfDay(this.index.origin + time, decimals);
  }

  /** @param {number} message */
  async detail(message) {
    const number = Math.floor(message / this.index.chunk);
    let chunk = this.#chunks.get(number);
    if (!chunk) {
      if (this.#chunks.size >= CACHED_CHUNKS) {
        this.#chunks.clear();
      }
      const element = document.querySelectorAll("script.details")[number];
      chunk = /** @type {Promise<Detail[]>} */ (unpack(element));
      this.#chunks.set(number, chunk);
    }
    return (await chunk)[message % this.index.chunk];
  }

  /**
   * `#frame=12`, and `#frame=12.3` for the third message in that frame.
   * @param {number} message
   */
  link(message) {
    const places = this.columns.place;
    const earlier = places.slice(0, message).filter((place) => place === places[message]).length;
    return `#${this.index.unit}=${places[message]}${earlier > 0 ? `.${earlier + 1}` : ""}`;
  }

  /**
   * The message that a link or a number names. A frame that has none gives the next that has.
   * @param {string} text
   * @returns {{ message: number, place: number } | null}
   */
  follow(text) {
    const parts = /(?:^|[#=\s])(\d+)(?:\.(\d+))?$/.exec(text.trim());
    if (!parts || this.length === 0) {
      return null;
    }
    const places = this.columns.place;
    const place = Number(parts[1]);
    let message = places.indexOf(place);
    if (message < 0) {
      const next = places.findIndex((other) => other > place);
      return { message: next < 0 ? this.length - 1 : next, place };
    }
    for (
      let skip = Number(parts[2] ?? 1);
      skip > 1 && places.includes(place, message + 1);
      skip--
    ) {
      message = places.indexOf(place, message + 1);
    }
    return { message, place };
  }
}
