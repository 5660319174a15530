// Numbers and times, as the terminal writes them.

/** @param {number} count */
export function grouped(count) {
  return count.toLocaleString("en-US");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} micros */
export function duration(micros) {
  const digits = (/** @type {number} */ value) => Number(value.toPrecision(3));
  if (micros >= 1e6) {
    return `${digits(micros / 1e6)} s`;
  }
  return micros >= 1e3 ? `${digits(micros / 1e3)} ms` : `${digits(micros)} µs`;
}

/**
 * The time of day in UTC.
 * @param {number} micros since 1970
 * @param {number} decimals
 */
export function timeOfDay(micros, decimals) {
  const seconds = Math.floor(micros / 1e6);
  const clock = new Date(seconds * 1000).toISOString().slice(11, 19);
  const fraction = String(Math.floor(micros - seconds * 1e6)).padStart(6, "0");
  return decimals > 0 ? `${clock}.${fraction.slice(0, decimals)}` : clock;
}

/** @param {number} micros since 1970 */
export function day(micros) {
  return new Date(micros / 1000).toISOString().slice(0, 10);
}

/** @param {string} text */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
