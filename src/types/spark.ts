import { splitColumns } from './column-list.js';
import { MAX_TYPE_DEPTH, mapScalars, SchemaError, scalarsIn } from './data-types.js';
import { formatName, formatType, parseSchema, parseType } from './ddl.js';
import { asSpark, conversion, type Dialect, type DialectColumn, lossesOutside } from './dialect.js';

interface TreeNode extends DialectColumn {
  readonly children: TreeNode[];
}

const TREE_LINE = /^([ |]*)\|-- (.*): (\w[\w ]*?(?:\([\d, ]+\))?)(?: \(\w+ = (true|false)\))?$/;

/** Reads what `printSchema()` prints. */
function parseTree(text: string): DialectColumn[] {
  const levels: TreeNode[][] = [[]];
  for (const line of text.trim().split(/[\r\n]+/)) {
    if (line.trim() === 'root') continue;
    const [, indent, name, type, nullable] = TREE_LINE.exec(line.trim()) ?? [];
    const depth = indent === undefined ? Infinity : indent.split('|').length - 1;
    if (depth >= levels.length) throw new SchemaError(`at "${line.trim().slice(0, 30)}": not a line of printSchema()`);
    if (depth > MAX_TYPE_DEPTH) throw new SchemaError(`types may be nested ${MAX_TYPE_DEPTH} deep at most`);
    const node: TreeNode = { name, type, nullable: nullable !== 'false', children: [] };
    levels[depth].push(node);
    levels.splice(depth + 1, Infinity, node.children);
  }
  return levels[0].map((node) => ({ name: node.name, type: typeOf(node), nullable: node.nullable }));
}

function typeOf({ type, children }: TreeNode): string {
  if (children.length === 0) return type;
  const member = (child: TreeNode): string =>
    type === 'struct'
      ? `${formatName(child.name)}: ${typeOf(child)}${child.nullable ? '' : ' NOT NULL'}`
      : typeOf(child);
  return `${type}<${children.map(member).join(', ')}>`;
}

function parseColumns(text: string): readonly DialectColumn[] {
  if (/^\s*(?:root\s*)?\|[ |]*-- /.test(text)) return parseTree(text);
  const isStatement = /^\s*(?:CREATE\s+(?:\w+\s+){0,3}TABLE\s|\()/i.test(text);
  const list = isStatement
    ? splitColumns(text)
        .map(({ name, type, nullable }) => `${formatName(name)} ${type}${nullable ? '' : ' NOT NULL'}`)
        .join()
    : text.replace(/^\s*DataFrame\[(.*)\]\s*$/s, '$1');
  return parseSchema(list).fields.map((field) => ({ ...field, type: formatType(field.type) }));
}

const AS_TEXT = new Map([
  ['uuid', 'a UUID becomes plain text'],
  ['json', 'JSON becomes plain text'],
]);

export const sparkDialect: Dialect = {
  name: 'spark',
  fromLogical: (type) =>
    conversion(
      formatType(mapScalars(type, asSpark)),
      ...scalarsIn(type).map(({ kind }) => AS_TEXT.get(kind)),
      ...lossesOutside(type),
    ),
  toLogical: (type) => conversion(parseType(type)),
  parseColumns,
};
