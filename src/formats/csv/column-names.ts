// Which field of a row fills which column of the schema.
import { WeirError } from '../../base/errors.js';
import { type Field, foldName } from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';

/** The form in which `Order ID`, `order_id` and `orderId` are the same. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/^#(?=.)|[\s_.-]+/g, '');
}

/** The name of a field that has none, as Spark gives it. */
export const positionalName = (cell: number): string => `_c${cell}`;

/** Gives each blank its position for a name, and each repeated name a number: `price`, `price_2`. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  const seen = new Map<string, number>();
  return names.map((given, cell) => {
    const name = given || positionalName(cell);
    if (!seen.has(name) && (given || !taken.has(name))) {
      seen.set(name, 1);
      return name;
    }
    let number = (seen.get(name) ?? 1) + 1;
    while (taken.has(`${name}_${number}`)) number++;
    seen.set(name, number);
    return `${name}_${number}`;
  });
}

/** The index of each column's field, or -1. `where` begins the message if a name fits two fields, or none though it must. */
export function cellsOf(fields: readonly Field[], names: readonly string[] | undefined, where: string): number[] {
  let position = 0;
  if (!names) return fields.map((field) => (isOriginColumn(field) ? -1 : position++));
  const cells = fields.map(() => -1);
  const distinct = distinctNames(names);
  const taken = new Set<number>();
  for (const form of [(name: string) => name, foldName, looseName]) {
    const byName = new Map<string, number[]>();
    for (const [cell, name] of distinct.entries())
      if (!taken.has(cell)) byName.set(form(name), [cell, ...(byName.get(form(name))?.slice(0, 1) ?? [])]);
    for (const [index, field] of fields.entries()) {
      const [cell, rival] = cells[index] >= 0 || isOriginColumn(field) ? [] : (byName.get(form(field.name)) ?? []);
      if (cell === undefined) continue;
      if (rival !== undefined) throw twoFields(where, field, rival, cell);
      if (taken.has(cell))
        throw new WeirError(`${where}: "${names[cell]}" fits two columns of the schema. ${NAME_THEM}`);
      cells[index] = cell;
      taken.add(cell);
    }
  }
  const unused = new Map(names.flatMap((name, cell) => (name && !taken.has(cell) ? [[name, cell]] : [])));
  for (const [index, field] of fields.entries()) {
    const repeat = unused.get(names[cells[index]]);
    if (repeat !== undefined) throw twoFields(where, field, cells[index], repeat);
    if (cells[index] < 0 && !field.nullable && !isOriginColumn(field))
      throw new WeirError(`${where}: no field is named ${field.name}, but the column is NOT NULL. ${NAME_THEM}`);
  }
  return cells;
}

const NAME_THEM = 'Mend the names, or list them in order in the option columns';

function twoFields(where: string, { name }: Field, one: number, other: number): WeirError {
  return new WeirError(`${where}: fields ${one + 1} and ${other + 1} both fit the column ${name}. ${NAME_THEM}`);
}
