/** Somewhere that Weir leaves things. Each starts empty, and lasts as long as the test. */
export interface System<State> {
  /** What a sample's config names it by. */
  readonly variables: Record<string, string>;
  /** All that it holds, as JSON. */
  capture(): Promise<State>;
  /** Gives the ids that the server chose anew, by their former ones. */
  restore(state: State): Promise<Renamed | undefined>;
}

export type Renamed = Record<string, string>;

/** The time of every record and file. */
export const LONG_AGO = new Date('2025-01-31T12:00:00Z');

export function renaming<T>(state: T, renamed: Renamed): T {
  const text = Object.entries(renamed).reduce(
    (changed, [before, after]) => changed.replaceAll(before, after),
    JSON.stringify(state),
  );
  return JSON.parse(text);
}
