// A message's bytes, as text or as a hex dump, in which a field's bytes can be lit.

/** @import { Range } from "./types.js" */

import { button, make } from "./dom.js";

const DUMP_WIDTH = 16;
/** A short text message reads well as a dump too, and shows more that way. */
const SHORTEST_TEXT = 64;
const LINE_FEED = 10;
/** @type {Record<number, string>} */
const ESCAPES = { 9: "\\t", 10: "\\n", 13: "\\r" };

/** @param {number} byte */
function isPrintable(byte) {
  return byte >= 0x20 && byte < 0x7f;
}

/** @param {number} byte */
function hexOf(byte) {
  return byte.toString(16).padStart(2, "0");
}

export class Bytes {
  element = make("div", "bytes");
  #body = make("div", "scroll");
  #bytes;
  #size;
  #offending;
  #onPoint;
  /** @type {HTMLElement[][]} The elements that show each byte. */
  #cells = [];
  #isText;

  /**
   * @param {string} hex
   * @param {number} size of the message on the wire; bytes after that were unpacked from it
   * @param {Range[]} offending
   * @param {(offset: number | null) => void} onPoint told which byte the pointer is on
   */
  constructor(hex, size, offending, onPoint) {
    this.#bytes = (hex.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16));
    this.#size = size;
    this.#offending = offending;
    this.#onPoint = onPoint;
    const readable = this.#bytes.filter((byte) => isPrintable(byte) || byte in ESCAPES);
    this.#isText = size >= SHORTEST_TEXT && readable.length >= 0.9 * this.#bytes.length;
    this.#body.addEventListener("mouseleave", () => onPoint(null));
    this.#draw();
  }

  /** @param {Range | null} range */
  light(range) {
    const [start, end] = range ?? [0, 0];
    for (const [offset, cells] of this.#cells.entries()) {
      for (const cell of cells) {
        cell.classList.toggle("lit", offset >= start && offset < end);
      }
    }
  }

  /** @param {number} offset of a byte to bring into view */
  scrollTo(offset) {
    const top = this.#cells[offset]?.[0]?.offsetTop;
    if (top !== undefined) {
      this.#body.scrollTop = top - this.#body.clientHeight / 2;
    }
  }

  #draw() {
    this.#cells = this.#bytes.map(() => []);
    const count = this.#bytes.length;
    const part = (/** @type {number} */ start, /** @type {number} */ end) =>
      this.#isText ? this.#text(start, end) : this.#dump(start, end);
    this.#body.replaceChildren(part(0, Math.min(count, this.#size)));
    if (count > this.#size) {
      this.#body.append(make("p", "quiet", "Unpacked from those:"), part(this.#size, count));
    } else if (count < this.#size) {
      this.#body.append(make("p", "quiet", `The first ${count} bytes are shown.`));
    }
    const toggle = button("link", this.#isText ? "Show as hex" : "Show as text", () => {
      this.#isText = !this.#isText;
      this.#draw();
    });
    this.element.replaceChildren(make("h3", "", `Bytes (${this.#size})`, toggle), this.#body);
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  #text(start, end) {
    const text = make("pre", "text");
    for (let offset = start; offset < end; offset++) {
      const byte = this.#bytes[offset];
      if (isPrintable(byte)) {
        text.append(this.#cell(offset, "", String.fromCharCode(byte)));
      } else {
        text.append(this.#cell(offset, "quiet", ESCAPES[byte] ?? `\\x${hexOf(byte)}`));
      }
      if (byte === LINE_FEED) {
        text.append("\n");
      }
    }
    return text;
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  #dump(start, end) {
    const dump = make("div", "dump");
    for (let first = start; first < end; first += DUMP_WIDTH) {
      const [digits, glyphs] = [make("span", "hex"), make("span", "")];
      for (let offset = first; offset < Math.min(first + DUMP_WIDTH, end); offset++) {
        const byte = this.#bytes[offset];
        digits.append(this.#cell(offset, "", hexOf(byte)));
        glyphs.append(this.#cell(offset, "", isPrintable(byte) ? String.fromCharCode(byte) : "·"));
      }
      dump.append(make("span", "quiet number", String(first - start)), digits, glyphs);
    }
    return dump;
  }

  /**
   * @param {number} offset
   * @param {string} className
   * @param {string} text
   */
  #cell(offset, className, text) {
    const cell = make("span", className, text);
    if (this.#offending.some(([start, end]) => offset >= start && offset < end)) {
      cell.classList.add("offending");
    }
    cell.addEventListener("mouseenter", () => this.#onPoint(offset));
    this.#cells[offset].push(cell);
    return cell;
  }
}
