// A backfill is a pipeline of its own over a range of time. It has the config's sinks, and positions apart from the live ones.
import { z } from 'zod';
import { ConfigError } from '../base/errors.js';
import { isObject } from '../base/json.js';
import { parseTime } from '../base/options.js';
import type { ValidConfig } from '../config/validate.js';
import type { CheckpointStore, VersionedDocument } from '../contracts/checkpoint.js';
import type { PartContext } from '../contracts/part.js';
import type { Source } from '../contracts/source.js';
import { storedSchema } from '../engine/checkpoint.js';
import { digest } from '../storage/staged-commit.js';
import { StoredState, storedPositions } from '../storage/stored-state.js';

const FORMAT_VERSION = 1;
const RANGE_IN_NAME = /^\.(?:start|\d{8}T[\d.]+Z)-(?:end|\d{8}T[\d.]+Z)$/;

/** Times such as `2025-01-31` or `2025-01-31T12:00:00+01:00`. `until` itself is left out. */
export interface TimeRange {
  readonly from?: string;
  readonly until?: string;
}

export class Backfill {
  private readonly from: Date | undefined;
  private readonly until: Date | undefined;

  constructor({ from, until }: TimeRange) {
    [this.from, this.until] = [timeOfFlag('from', from), timeOfFlag('until', until)];
    if (this.from && this.until && this.from >= this.until) throw new ConfigError('--from must be before --until');
  }

  /** The config with the range in its source, and outside of any group. */
  narrow(config: unknown): unknown {
    if (!isObject(config) || !isObject(config.source)) return config;
    if (config.source.type === 'files')
      throw new ConfigError('--from and --until need a Kafka source. To choose among files, use a glob.');
    const { group: _, groupTimeout: __, ...source } = config.source;
    return {
      ...config,
      source: { ...source, startingOffsets: this.from ?? 'earliest', endingOffsets: this.until ?? 'latest' },
    };
  }

  /** The name comes from the range, in whatever form its times were given, so that a second run resumes the first. */
  rename(live: ValidConfig): ValidConfig {
    const [from, until] = [this.from, this.until].map((time) => time?.toISOString().replace(/[-:]|\.000/g, ''));
    const name = `${stemOf(live.name)}.${from ?? 'start'}-${until ?? 'end'}`;
    const liveStore = async (context: PartContext): Promise<CheckpointStore> =>
      live.checkpoint({ ...context, pipeline: live.name });
    return {
      ...live,
      name,
      source: async (context) => withFixedEnds(await live.source(context), context.checkpoint('ends')),
      async checkpoint(context) {
        const store = await liveStore(context);
        return { document: (key) => store.document(`backfill-${digest(name)}-${key}`), close: () => store.close() };
      },
      // The tables were made for the schema that the live pipeline inferred.
      async inheritedSchema(context) {
        const store = await liveStore(context);
        return storedSchema(store.document('pipeline')).finally(() => store.close());
      },
    };
  }
}

/** The prefix of the names of a pipeline's backfills and replays. A long name is shortened, so that a suffix fits. */
export function stemOf(pipeline: string): string {
  return pipeline.length > 50 ? `${pipeline.slice(0, 33)}-${digest(pipeline)}` : pipeline;
}

export function isBackfillOf(pipeline: string, name: string): boolean {
  const stem = stemOf(pipeline);
  return name.startsWith(stem) && RANGE_IN_NAME.test(name.slice(stem.length));
}

/** The end is resolved once, so that a later run does not go on into records that are the live worker's. */
function withFixedEnds(source: Source, document: VersionedDocument): Source {
  const state = new StoredState(document, z.object({ ends: storedPositions }), FORMAT_VERSION);
  const resolve = source.resolve.bind(source);
  source.resolve = async (which, partitions) => {
    if (which !== 'end') return resolve(which, partitions);
    const { ends } = await state.update(
      async (stored) => stored ?? { ends: Object.fromEntries(await resolve(which, partitions)) },
    );
    return new Map(Object.entries(ends));
  };
  return source;
}

export function timeOfFlag(flag: string, text: string | undefined): Date | undefined {
  if (text === undefined) return undefined;
  const time = parseTime(text);
  if (time >= 0) return new Date(time);
  throw new ConfigError(
    `--${flag} must be a time such as 2025-01-31 or 2025-01-31T12:00:00Z. Without an offset it is UTC.`,
  );
}
