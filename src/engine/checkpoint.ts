import { z } from 'zod';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import { type Partition, partitionIdentity, partitionName, type Positions, type Source } from '../contracts/source.js';
import { ConfigError } from '../errors.js';
import type { Logger } from '../log.js';
import { StoredState, storedPositions } from '../storage/stored-state.js';
import type { Lane } from './lane.js';

const FORMAT_VERSION = 1;

const shape = z.object({
  pipeline: z.string(),
  schema: z.string(),
  sinks: z.array(z.object({ name: z.string(), starts: storedPositions })),
});
type Stored = z.output<typeof shape>;

export interface CheckpointSetting {
  readonly pipeline: string;
  readonly schema: string;
  readonly source: Source;
  readonly log: Logger;
  /** Throws, unless the user has allowed data loss. */
  readonly dataLoss: (problem: string) => void;
}

/** Where each sink starts in each partition. That is decided once, and stored before any row is written. */
export class Checkpoint {
  private readonly state: StoredState<Stored>;

  constructor(
    document: VersionedDocument,
    private readonly setting: CheckpointSetting,
  ) {
    this.state = new StoredState(document, shape, FORMAT_VERSION);
  }

  /** Gives every lane a start in every one of the partitions. */
  async adopt(partitions: readonly Partition[], lanes: readonly Lane[]): Promise<void> {
    const { sinks } = await this.state.update((stored) => this.complete(stored, partitions, lanes));
    for (const lane of lanes)
      lane.starts = new Map(Object.entries(sinks.find(({ name }) => name === lane.name)?.starts ?? {}));
  }

  private async complete(
    stored: Stored | undefined,
    partitions: readonly Partition[],
    lanes: readonly Lane[],
  ): Promise<Stored> {
    const { pipeline, schema, log } = this.setting;
    if (stored && stored.pipeline !== pipeline) {
      const remedy = 'Give each pipeline a checkpoint of its own. A pipeline under a new name starts afresh.';
      throw new ConfigError(
        `the checkpoint at ${this.state.location} belongs to the pipeline "${stored.pipeline}". ${remedy}`,
      );
    }
    if (stored && stored.schema !== schema)
      log('warn', `the schema has changed since the last run; it was: ${stored.schema}`);
    const sinks = new Map(stored?.sinks.map(({ name, starts }) => [name, starts]));
    const unstarted = partitions.filter(({ id }) => lanes.some(({ name }) => sinks.get(name)?.[id] === undefined));
    if (stored?.schema === schema && unstarted.length === 0) return stored;
    const starts = Object.fromEntries(await this.chooseStarts(stored, unstarted, lanes));
    for (const { name } of lanes) sinks.set(name, { ...starts, ...sinks.get(name) });
    return { pipeline, schema, sinks: [...sinks].map(([name, positions]) => ({ name, starts: positions })) };
  }

  private async chooseStarts(
    stored: Stored | undefined,
    partitions: readonly Partition[],
    lanes: readonly Lane[],
  ): Promise<Positions> {
    const { source } = this.setting;
    const started = lowest(stored?.sinks.flatMap(({ starts }) => Object.entries(starts)) ?? []);
    const committed = lowest(lanes.flatMap((lane) => [...lane.committed]));
    const known = new Set([...started.keys(), ...committed.keys()]);
    this.noteReplaced(partitions, known);
    const configured = stored ? undefined : await source.resolve('start', partitions);
    if (configured && known.size === 0) return configured;

    const earliest = await source.resolve('earliest', partitions);
    const knownTopics = new Set([...known].map(partitionIdentity));
    const startOf = (id: string): number => {
      const first = earliest.get(id) ?? 0;
      // A partition that was added to a known topic was ours from offset 0, and anything missing there is a loss.
      if (!known.has(id)) return knownTopics.has(partitionIdentity(id)) ? 0 : first;
      // A sink that joins later, or a checkpoint that was lost: begin where the others did, or as near as can be.
      return Math.max(first, started.get(id) ?? Math.min(configured?.get(id) ?? 0, committed.get(id) ?? 0));
    };
    return new Map(partitions.map(({ id }) => [id, startOf(id)]));
  }

  private noteReplaced(partitions: readonly Partition[], known: ReadonlySet<string>): void {
    const names = new Set([...known].map(partitionName));
    const identities = new Set([...known].map(partitionIdentity));
    const replaced = partitions.filter(
      ({ id }) => names.has(partitionName(id)) && !identities.has(partitionIdentity(id)),
    );
    if (replaced.length === 0) return;
    const shown = replaced.slice(0, 3).map(({ id }) => partitionName(id));
    const which = shown.join(', ') + (replaced.length > shown.length ? ' and more' : '');
    this.setting.dataLoss(
      this.setting.source.whenReplaced ??
        `${which}: the topic was deleted and recreated, or this is another cluster. The stored positions do not apply to it, and records of the former topic may never have been read`,
    );
  }
}

function lowest(entries: readonly (readonly [string, number])[]): Positions {
  const result = new Map<string, number>();
  for (const [partition, position] of entries)
    result.set(partition, Math.min(position, result.get(partition) ?? position));
  return result;
}
