// The list of exchanges. Only the rows in view exist as elements, so its length costs nothing.

/** @import { Capture } from "./capture.js" */
/** @import { Exchange, Row, Side } from "./types.js" */

import { byId, make } from "./dom.js";
import { capitalised, counted, duration } from "./format.js";

/** In pixels, as in style.css. */
const ROW_HEIGHT = 24;
const SPARE_ROWS = 10;
const NEIGHBOURS = 2;
const NAMED_IN_FOLD = 3;

export class List {
  #scroller = byId("list", HTMLDivElement);
  #sheet = byId("rows", HTMLDivElement);
  #capture;
  #actions;
  /** The row that was last brought into view. */
  #sought = 0;
  #height = 0;
  /** @type {Row[]} */
  rows = [];
  /** @type {number | null} */
  selected = null;
  /** @type {Side | null} The other side's messages are hidden. */
  side = null;

  /**
   * @param {Capture} capture
   * @param {{ select: (message: number) => void, toggleFold: (first: number) => void }} actions
   */
  constructor(capture, actions) {
    this.#capture = capture;
    this.#actions = actions;
    byId("place-heading", HTMLSpanElement).textContent = capitalised(capture.index.unit);
    this.#scroller.addEventListener("scroll", () => this.draw(), { passive: true });
    new ResizeObserver(() => this.#resize()).observe(this.#scroller);
  }

  /** A plot that appears above the list must not push the chosen row out of it. */
  #resize() {
    const top = this.#sought * ROW_HEIGHT - this.#scroller.scrollTop;
    if (top >= 0 && top < this.#height) {
      this.scrollTo(this.#sought);
    }
    this.#height = this.#scroller.clientHeight;
    this.draw();
  }

  /** @param {Row[]} rows */
  show(rows) {
    this.rows = rows;
    this.#sheet.style.height = `${rows.length * ROW_HEIGHT}px`;
    byId("nothing", HTMLParagraphElement).hidden = rows.length > 0;
    this.draw();
  }

  /** @param {Exchange} exchange */
  positionOf(exchange) {
    return this.rows.findIndex((row) => row.type === "exchange" && row.exchange === exchange);
  }

  /** @param {number} position of a row, which comes into view with its neighbours */
  scrollTo(position) {
    const { scrollTop, clientHeight } = this.#scroller;
    this.#sought = position;
    this.#height = clientHeight;
    const above = scrollTop - (position - NEIGHBOURS) * ROW_HEIGHT;
    const below = (position + 1 + NEIGHBOURS) * ROW_HEIGHT - scrollTop - clientHeight;
    if (Math.max(above, below) > (NEIGHBOURS + 2) * ROW_HEIGHT) {
      this.#scroller.scrollTop = position * ROW_HEIGHT - clientHeight / 2;
    } else if (above > 0) {
      this.#scroller.scrollTop -= above;
    } else if (below > 0) {
      this.#scroller.scrollTop += below;
    }
    this.draw();
  }

  draw() {
    const { scrollTop, clientHeight } = this.#scroller;
    const start = Math.max(0, Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const end = Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS;
    const elements = this.rows.slice(start, end).map((row, offset) => {
      const element = this.#row(row);
      element.style.top = `${(start + offset) * ROW_HEIGHT}px`;
      return element;
    });
    this.#sheet.replaceChildren(...elements);
  }

  /** @param {Row} row */
  #row(row) {
    switch (row.type) {
      case "exchange":
        return this.#exchange(row.exchange);
      case "fold":
        return this.#fold(row.exchanges, row.isOpen);
      case "omission":
        return make("div", "row omission", "Messages are left out here.");
    }
  }

  /** @param {Exchange} exchange */
  #exchange({ first, reply }) {
    const capture = this.#capture;
    const messages = reply === null ? [first] : [first, reply];
    const cell = (/** @type {Side} */ side) => {
      const message = messages.find((each) => capture.side(each) === side);
      const isShown = message !== undefined && (this.side ?? side) === side;
      return isShown ? this.#message(message) : make("span", "");
    };
    const took = capture.columns.took[reply ?? first];
    const leading = messages.find((each) => capture.side(each) === this.side) ?? first;
    return make(
      "div",
      reply === null && capture.side(first) === "host" ? "row exchange unanswered" : "row exchange",
      make("span", "number place", String(capture.columns.place[leading])),
      make("span", "quiet", capture.time(leading, 3)),
      make("span", "number quiet conversation", String(capture.columns.conversation[first])),
      cell("host"),
      cell("device"),
      make("span", "number quiet", took === null ? "" : duration(took)),
    );
  }

  /** @param {number} message */
  #message(message) {
    const capture = this.#capture;
    const kind = capture.kind(message);
    const summary = capture.columns.summary[message];
    const cell = make("span", `message ${capture.side(message)}`);
    // A text command starts with its own name, which need not stand there twice.
    if (summary.startsWith(kind.label)) {
      cell.append(make("code", "", make("b", "", kind.label), summary.slice(kind.label.length)));
    } else {
      cell.append(make("b", "name", kind.label), make("code", "", summary));
    }
    cell.title = summary;
    cell.classList.toggle("selected", message === this.selected);
    cell.classList.toggle("failure", kind.isFailure || capture.isMalformed(message));
    const gravity = capture.gravity(message);
    if (gravity) {
      cell.classList.add(gravity);
      cell.prepend(make("i", "flag", "!"));
    }
    cell.addEventListener("click", () => this.#actions.select(message));
    return cell;
  }

  /**
   * @param {Exchange[]} exchanges
   * @param {boolean} isOpen
   */
  #fold(exchanges, isOpen) {
    const capture = this.#capture;
    const first = exchanges[0].first;
    const last = exchanges[exchanges.length - 1].first;
    // A round of polls is short, so its start names them all.
    const labels = [...new Set(exchanges.slice(0, 50).map((it) => capture.kind(it.first).label))];
    const names = labels.slice(0, NAMED_IN_FOLD).join(", ");
    const more = labels.length > NAMED_IN_FOLD ? ", …" : "";
    const until = `${capture.index.unit} ${capture.columns.place[last]}`;
    const text = `${counted(exchanges.length, "more poll")} (${names}${more}), up to ${until}`;
    const row = make("div", "row fold", `${isOpen ? "▾" : "▸"} ${text}`);
    row.addEventListener("click", () => this.#actions.toggleFold(first));
    return row;
  }
}
