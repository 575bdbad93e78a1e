import { type Field, foldName } from '../../types/data-types.js';

/** Stands for two fields that both differ from a column's name only in case or spaces. */
export const AMBIGUOUS = -1;

/** For each wanted column, the field that fills it: the one of its name, or else one that differs in case or spaces. */
export function matchFields(
  names: readonly string[],
  columns: readonly Field[],
  isWanted: (field: Field) => boolean,
): Map<number, number | undefined> {
  const wanted = [...columns.entries()].filter(([, column]) => isWanted(column));
  const exact = new Map(wanted.map(([index, { name }]) => [name, index]));
  const folded = new Map<string, number | undefined>();
  for (const [index, { name }] of wanted) folded.set(foldName(name), folded.has(foldName(name)) ? undefined : index);
  const sources = new Map<number, number | undefined>(wanted.map(([index]) => [index, undefined]));
  for (const [source, name] of names.entries()) {
    const index = exact.has(name) ? undefined : folded.get(foldName(name));
    if (index !== undefined) sources.set(index, sources.get(index) === undefined ? source : AMBIGUOUS);
  }
  for (const [source, name] of names.entries()) {
    const index = exact.get(name);
    if (index !== undefined) sources.set(index, source);
  }
  return sources;
}
