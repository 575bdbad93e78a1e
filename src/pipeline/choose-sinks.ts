import { ConfigError } from '../base/errors.js';

/** The sinks of these names, in the config's order. Without a name, all. */
export function chooseSinks<T extends { readonly name: string }>(
  sinks: readonly T[],
  wanted: string | readonly string[] = [],
): readonly T[] {
  const [names, known] = [[wanted].flat(), sinks.map(({ name }) => name)];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new ConfigError(`there is no sink "${unknown}"; the sinks are ${known.join(', ')}`);
  return sinks.filter(({ name }) => names.length === 0 || names.includes(name));
}
