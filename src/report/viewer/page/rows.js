// From messages to the rows of the list: paired, filtered, and with runs of polls folded.

/** @import { Capture } from "./capture.js" */
/** @import { Exchange, Filters, Row } from "./types.js" */

/** Fewer repeated polls than this are left as they are. */
const SHORTEST_FOLD = 4;

/**
 * A request's first reply stands beside it. Later ones get rows of their own.
 * @param {Capture} capture
 */
export function pairUp(capture) {
  /** @type {Exchange[]} */
  const exchanges = [];
  /** @type {Exchange[]} by message */
  const exchangeOf = [];
  for (let message = 0; message < capture.length; message++) {
    const request = capture.columns.request[message];
    let exchange = request === null ? null : exchangeOf[request];
    if (exchange?.reply === null) {
      exchange.reply = message;
    } else {
      exchange = { first: message, reply: null };
      exchanges.push(exchange);
    }
    exchangeOf.push(exchange);
  }
  return { exchanges, exchangeOf };
}

/**
 * @param {Capture} capture
 * @param {Filters} filters
 * @returns {(message: number) => boolean}
 */
export function matcher(capture, { name: kind, side, conversation, device, text, span }) {
  const wanted = text.trim().toLowerCase();
  const holdsText = (/** @type {number} */ message) => {
    const { name, label } = capture.kind(message);
    const broken = capture.broken(message).map((requirement) => requirement.id);
    const words = `${name} ${label} ${capture.columns.summary[message]} ${broken.join(" ")}`;
    return words.toLowerCase().includes(wanted);
  };
  return (message) =>
    (side === null || capture.side(message) === side) &&
    (conversation === null || capture.columns.conversation[message] === conversation) &&
    (device === null || capture.conversation(message).device === device) &&
    (span === null || (capture.x(message) >= span[0] && capture.x(message) <= span[1])) &&
    (kind === null || capture.kind(message).name === kind) &&
    (wanted === "" || holdsText(message));
}

/**
 * Interim replies would stand between all polls. One that is chosen or has a finding stays.
 * @param {Capture} capture
 * @param {Exchange[]} exchanges
 * @param {number | null} selected
 */
export function withoutInterims(capture, exchanges, selected) {
  return exchanges.filter(
    ({ first }) =>
      !capture.isInterim(first) ||
      first === selected ||
      capture.gravity(first) !== null ||
      capture.followsOmission(first),
  );
}

/**
 * Equal for exchanges that ask the same, and 0 for one that must stay in view.
 * @param {Capture} capture
 * @param {Exchange} exchange
 */
function pollOf(capture, { first, reply }) {
  const isPlain = (/** @type {number} */ message) =>
    capture.columns.poll[message] !== 0 && capture.gravity(message) === null;
  return isPlain(first) && (reply === null || isPlain(reply)) ? capture.columns.poll[first] : 0;
}

/**
 * The first round of a run of polls stays in view, and so does its last poll, which is often the
 * one that the host was waiting for.
 * @param {Capture} capture
 * @param {Exchange[]} exchanges
 * @param {(first: number) => boolean} isOpen whether the fold that starts there is open
 */
export function foldPolls(capture, exchanges, isOpen) {
  /** @type {Row[]} */
  const rows = [];
  /** @type {Set<number>} */
  const asked = new Set();
  /** @type {Exchange[]} */
  let repeats = [];
  const endRun = () => {
    let shown = repeats;
    if (repeats.length > SHORTEST_FOLD) {
      const fold = { exchanges: repeats.slice(0, -1), isOpen: isOpen(repeats[0].first) };
      rows.push({ type: "fold", ...fold });
      shown = fold.isOpen ? repeats : repeats.slice(-1);
    }
    for (const exchange of shown) {
      rows.push({ type: "exchange", exchange });
    }
    repeats = [];
  };
  for (const exchange of exchanges) {
    const poll = pollOf(capture, exchange);
    if (asked.has(poll) && !followsOmission(capture, exchange)) {
      repeats.push(exchange);
      continue;
    }
    endRun();
    if (poll === 0) {
      asked.clear();
    } else {
      asked.add(poll);
    }
    addRow(capture, rows, exchange);
  }
  endRun();
  return rows;
}

/**
 * @param {Capture} capture
 * @param {Exchange[]} exchanges
 */
export function unfolded(capture, exchanges) {
  /** @type {Row[]} */
  const rows = [];
  for (const exchange of exchanges) {
    addRow(capture, rows, exchange);
  }
  return rows;
}

/**
 * @param {Capture} capture
 * @param {Row[]} rows
 * @param {Exchange} exchange
 */
function addRow(capture, rows, exchange) {
  if (followsOmission(capture, exchange)) {
    rows.push({ type: "omission" });
  }
  rows.push({ type: "exchange", exchange });
}

/**
 * @param {Capture} capture
 * @param {Exchange} exchange
 */
function followsOmission(capture, { first, reply }) {
  return capture.followsOmission(first) || (reply !== null && capture.followsOmission(reply));
}
