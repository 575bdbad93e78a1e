import type { Cluster, Cypress } from './cypress.js';
import { Fields } from './fields.js';
import type { Format } from './format.js';
import type { Yson, YsonMap } from './model.js';
import { type Path, parsePath } from './ypath.js';

export interface Call {
  cluster: Cluster;
  /** The tree as the request's transaction sees it. */
  cypress: Cypress;
  parameters: Fields;
  input: Format;
  output: Format;
}

/** A reply with neither `value` nor `rows` has an empty body. */
export interface Reply {
  value?: Yson;
  rows?: Yson[];
  parameters?: YsonMap;
}

/** A command that has started and waits for the end of its body. */
export interface Upload {
  finish(body: Buffer): Reply;
  abandon(): void;
}

export type Command = {
  /** Besides those that every command takes. */
  parameters: string[];
  input?: 'structured' | 'tabular';
  /** Unset when the reply tells the caller nothing, and so no output format is demanded. */
  output?: 'structured' | 'tabular';
  mutates?: boolean;
  heavy?: boolean;
  /** Whether the reply is remembered under the request's `mutation_id`. */
  replays?: boolean;
  /** The first release that has the command. */
  since?: number;
} & ({ run(call: Call, body: Buffer): Reply } | { open(call: Call): Upload });

export const IN_TRANSACTION = ['transaction_id', 'ping_ancestor_transactions'];
export const DONE: Reply = { value: new Map() };

/** Selectors pass, and mean nothing to most commands. Any other attribute of the path must be named. */
export function pathOf({ parameters }: Call, name = 'path', attributes: string[] = []): Path {
  const path = parsePath(parameters.any(name));
  new Fields(path.attributes, `the attributes of "${name}"`).only(['columns', 'ranges', ...attributes]);
  return path;
}
