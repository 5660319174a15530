// Ties the parts together: what is chosen, what is filtered, and the keys.

/** @import { Exchange, Range } from "./types.js" */

import { Capture } from "./capture.js";
import { Charts } from "./charts.js";
import { DetailPane } from "./detail.js";
import { byId } from "./dom.js";
import { capitalised, counted, grouped } from "./format.js";
import { List } from "./list.js";
import { foldPolls, matcher, pairUp, unfolded, withoutInterims } from "./rows.js";
import { showHeading, Toolbar } from "./toolbar.js";

class Viewer {
  #capture;
  #pairs;
  #toolbar;
  #list;
  #detail;
  #charts;
  /** @type {Set<number>} The first messages of the folds that are open. */
  #openFolds = new Set();
  /** @type {Exchange[]} Those that pass the filters. */
  #shown = [];

  /** @param {Capture} capture */
  constructor(capture) {
    const select = (/** @type {number} */ message) => this.#select(message);
    this.#capture = capture;
    this.#pairs = pairUp(capture);
    this.#toolbar = new Toolbar(capture, () => this.#filter());
    this.#list = new List(capture, { select, toggleFold: (first) => this.#toggleFold(first) });
    this.#detail = new DetailPane(capture, select);
    this.#charts = new Charts(capture, { select, zoom: (span) => this.#zoom(span) });
  }

  start() {
    const goTo = byId("go-to", HTMLInputElement);
    goTo.placeholder = `Go to ${this.#capture.index.unit}`;
    goTo.addEventListener("keydown", (event) => {
      if (event.key === "Enter") {
        this.#follow(goTo.value);
        goTo.blur();
      }
    });
    for (const [id, step] of /** @type {const} */ ([
      ["previous", -1],
      ["next", 1],
    ])) {
      const control = byId(id, HTMLButtonElement);
      control.disabled = this.#capture.marked.length === 0;
      control.addEventListener("click", () => this.#stepFinding(step));
    }
    byId("zoom", HTMLButtonElement).addEventListener("click", () => this.#zoom(null));
    byId("filter-finding", HTMLSelectElement).addEventListener("input", () => this.#stepFinding(1));
    addEventListener("hashchange", () => this.#follow(location.hash));
    addEventListener("keydown", (event) => this.#press(event));
    this.#filter();
    this.#follow(location.hash);
  }

  #filter() {
    const { filters } = this.#toolbar;
    const matches = matcher(this.#capture, filters);
    this.#shown = this.#pairs.exchanges.filter(
      ({ first, reply }) => matches(first) || (reply !== null && matches(reply)),
    );
    const all = this.#pairs.exchanges.length;
    const count = this.#shown.length;
    this.#say(count < all ? `${grouped(count)} of ${counted(all, "row")}` : "");
    this.#list.side = filters.side;
    this.#arrange();
    const { selected } = this.#list;
    const position =
      selected === null ? -1 : this.#list.positionOf(this.#pairs.exchangeOf[selected]);
    this.#list.scrollTo(Math.max(position, 0));
  }

  #arrange() {
    const { text, name } = this.#toolbar.filters;
    // Whoever looks for certain messages wants to see them.
    const folds = this.#toolbar.foldsPolls && text.trim() === "" && name === null;
    const isOpen = (/** @type {number} */ first) => this.#openFolds.has(first);
    const capture = this.#capture;
    if (folds) {
      const exchanges = withoutInterims(capture, this.#shown, this.#list.selected);
      this.#list.show(foldPolls(capture, exchanges, isOpen));
    } else {
      this.#list.show(unfolded(capture, this.#shown));
    }
  }

  /** @param {number} first */
  #toggleFold(first) {
    if (!this.#openFolds.delete(first)) {
      this.#openFolds.add(first);
    }
    this.#arrange();
  }

  /** @param {Range | null} span */
  #zoom(span) {
    this.#toolbar.setSpan(span);
    this.#charts.zoom(span);
    this.#filter();
  }

  /** @param {number} message */
  #select(message) {
    const exchange = this.#pairs.exchangeOf[message];
    this.#list.selected = message;
    this.#reveal(message, exchange);
    this.#list.scrollTo(this.#list.positionOf(exchange));
    this.#charts.point(message);
    void this.#detail.show(message, exchange);
    history.replaceState(null, "", this.#capture.link(message));
    const { marked } = this.#toolbar;
    const rank = marked.indexOf(message);
    const total = grouped(marked.length);
    byId("rank", HTMLSpanElement).textContent =
      rank < 0 ? "" : `Finding ${grouped(rank + 1)} of ${total}`;
  }

  /**
   * Lifts the filters, and then opens the fold, that would hide a message.
   * @param {number} message
   * @param {Exchange} exchange
   */
  #reveal(message, exchange) {
    const { side } = this.#toolbar.filters;
    if (
      !this.#shown.includes(exchange) ||
      (side !== null && side !== this.#capture.side(message))
    ) {
      this.#toolbar.clear();
      this.#filter();
    }
    if (!this.#shown.includes(exchange)) {
      this.#zoom(null);
    }
    if (this.#capture.isInterim(message)) {
      this.#arrange();
    }
    for (const row of this.#list.rows) {
      if (row.type === "fold" && !row.isOpen && row.exchanges.includes(exchange)) {
        this.#toggleFold(row.exchanges[0].first);
      }
    }
  }

  /** @param {string} link or the number of a frame */
  #follow(link) {
    const found = this.#capture.follow(link);
    if (!found) {
      return;
    }
    this.#select(found.message);
    if (this.#capture.columns.place[found.message] !== found.place) {
      const place = `${capitalised(this.#capture.index.unit)} ${found.place}`;
      this.#say(`${place} has no message in this page. A neighbour is shown.`);
    }
  }

  /**
   * Goes to the next finding that passes the filters, and from the last one to the first.
   * @param {1 | -1} step
   */
  #stepFinding(step) {
    const marked = this.#toolbar.marked.filter(matcher(this.#capture, this.#toolbar.filters));
    if (step < 0) {
      marked.reverse();
    }
    const { selected } = this.#list;
    const next = marked.find((message) => selected === null || (message - selected) * step > 0);
    if (marked.length > 0) {
      this.#select(next ?? marked[0]);
    } else {
      this.#say(
        this.#capture.marked.length > 0 ? "No finding passes the filters." : "No findings.",
      );
    }
  }

  /** @param {1 | -1} step */
  #stepMessage(step) {
    const { rows, selected, side } = this.#list;
    const messagesAt = (/** @type {number} */ position) => {
      const row = rows[position];
      const both = row?.type === "exchange" ? [row.exchange.first, row.exchange.reply] : [];
      const sent = both.filter((message) => message !== null);
      const shown = sent.filter((message) => side === null || this.#capture.side(message) === side);
      return step > 0 ? shown : shown.reverse();
    };
    let position = selected === null ? -1 : this.#list.positionOf(this.#pairs.exchangeOf[selected]);
    const here = messagesAt(position);
    let next = here.at(here.indexOf(selected ?? -1) + 1);
    while (next === undefined && rows[position + step]) {
      position += step;
      next = messagesAt(position).at(0);
    }
    if (next !== undefined) {
      this.#select(next);
    }
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { target, key } = event;
    const isTyping = target instanceof HTMLInputElement && target.type !== "checkbox";
    const isInMenu = target instanceof HTMLSelectElement && key.startsWith("Arrow");
    if (isTyping && (key === "Escape" || key === "Enter")) {
      target.blur();
    }
    if (isTyping || isInMenu || event.ctrlKey || event.metaKey || event.altKey) {
      return;
    }
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      n: () => this.#stepFinding(1),
      p: () => this.#stepFinding(-1),
      ArrowDown: () => this.#stepMessage(1),
      ArrowUp: () => this.#stepMessage(-1),
      "/": () => byId("filter-text", HTMLInputElement).focus(),
      g: () => byId("go-to", HTMLInputElement).select(),
      Escape: () => {
        this.#toolbar.clear();
        this.#zoom(null);
      },
    };
    const action = actions[key.length === 1 ? key.toLowerCase() : key];
    if (action) {
      event.preventDefault();
      action();
    }
  }

  /** @param {string} text */
  #say(text) {
    byId("status", HTMLSpanElement).textContent = text;
  }
}

const loading = byId("loading", HTMLParagraphElement);
try {
  const capture = await Capture.load();
  showHeading(capture);
  if (capture.length === 0) {
    loading.textContent = "There is no message to show.";
  } else {
    loading.hidden = true;
    byId("viewer", HTMLElement).hidden = false;
    new Viewer(capture).start();
  }
} catch (error) {
  loading.hidden = false;
  loading.textContent = `This page cannot be shown (${error}). It needs a browser from 2023 or later.`;
  throw error;
}
