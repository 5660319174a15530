// The page's data, as builder.rs, catalogue.rs and detail.rs write it.

export type Side = "host" | "device";

export interface Kind {
  name: string;
  /** The vendor's name, where the spec gives one. */
  label: string;
  isFailure: boolean;
}

export interface Requirement {
  id: string;
  about: string;
  level: "must" | "should";
  side: Side;
  source: string;
}

export interface Spec {
  name: string;
  title: string;
  kinds: Kind[];
  requirements: Requirement[];
  /** One that no rule reads is kept only for older files, and is not shown. */
  variables: { name: string; about: string; isRead: boolean }[];
  plots: { name: string; unit: string }[];
}

export interface Conversation {
  number: number;
  ends: string;
  /** Positions in the index's `devices` and `specs`. */
  device: number;
  spec: number;
}

/** One entry of each column for each message. Times are microseconds. */
export interface Columns {
  place: number[];
  time: (number | null)[];
  conversation: number[];
  kind: (number | null)[];
  flags: number[];
  request: (number | null)[];
  took: (number | null)[];
  /** Equal for polls that ask the same, and 0 for what is no poll. */
  poll: number[];
  summary: string[];
}

export interface Index {
  name: string;
  version: string;
  unit: "frame" | "line" | "event";
  origin: number;
  isDated: boolean;
  chunk: number;
  notices: string[];
  specs: Spec[];
  devices: string[];
  conversations: Conversation[];
  messages: Columns;
  findings: [message: number, requirement: number][];
  points: [message: number, plot: number, value: number][];
}

export type Range = [start: number, end: number];

export interface Finding {
  requirement: number;
  place: string;
  expected: string;
  actual: string;
  hint: string | null;
  highlight: Range | null;
}

export interface Detail {
  bytes: string;
  size: number;
  fields: [name: string, value: string, start: number, end: number][];
  problem?: [text: string, start: number, end: number];
  held: number[];
  undecided: number[];
  state: [variable: number, key: string | null, value: string, earlier: string | null][];
  findings: Finding[];
}

/** What the reader has chosen to see. `null` leaves nothing out. */
export interface Filters {
  name: string | null;
  side: Side | null;
  conversation: number | null;
  device: number | null;
  text: string;
  /** A span of the timeline, in the units of `Capture.x`. */
  span: Range | null;
}

/** A request with its reply, or a message that stands alone. */
export interface Exchange {
  first: number;
  reply: number | null;
}

export type Row =
  | { type: "exchange"; exchange: Exchange }
  | { type: "fold"; exchanges: Exchange[]; isOpen: boolean }
  | { type: "omission" };
