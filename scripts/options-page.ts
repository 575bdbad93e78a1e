// docs/options.md: every key of every part, from the same schemas that editors get.
import { STEPS } from '../src/transforms/steps.js';
import { configSchema, KINDS } from './config-schema.js';
import { code, table } from './markdown.js';
import { type JsonSchema, objectSchema, sharedDefinitions } from './option-schema.js';

export const OPTIONS_PAGE = new URL('../docs/options.md', import.meta.url);

const SECTIONS: Record<keyof typeof KINDS, [title: string, noun: string]> = {
  source: ['Sources', 'source'],
  format: ['Formats', 'format'],
  trigger: ['Triggers', 'trigger'],
  checkpoint: ['Checkpoint stores', 'store'],
  deadLetters: ['Dead letters', 'dead letters'],
  sink: ['Sinks', 'sink'],
};

const WORDS: Record<string, string | undefined> = {
  string: 'text',
  integer: 'number',
  boolean: 'flag',
  array: 'list',
  object: 'map',
  duration: 'time',
  tls: 'flag, [map](#tls)',
  ...Object.fromEntries(
    Object.entries(SECTIONS).map(([kind, [title]]) => [kind, `[part](#${title.toLowerCase().replace(' ', '-')})`]),
  ),
};

const INTRODUCTION = `Every key of a config file. [Configuration](configuration.md) explains the file, and
[Deploying](deploying.md#editors) how an editor can complete these keys. A part is a map with a \`type\`, or that word alone
if it needs no other key. Any single value may be \`\${VAR}\` or \`\${file:PATH}\`.`;

const VALUES = [
  ['time', '`500ms`, `5s`, `2m`, `1h` or `7d`, up to `24d`'],
  ['size', '`500kB`, `64MiB`, or a number of bytes'],
  ['count', 'A whole number, 1 or more'],
  ['flag', '`true` or `false`'],
  ['names', 'A list, or one text with commas between the names'],
];

function valuesOf(schema: JsonSchema): string[] {
  if (schema.anyOf) return [...new Set(schema.anyOf.flatMap(valuesOf))];
  if (schema.enum ?? schema.const) return (schema.enum ?? [schema.const]).map((value) => code(String(value)));
  const kinds = [schema.$ref?.split('/').at(-1) ?? schema.type ?? []].flat();
  return kinds.filter((kind) => kind !== 'variable' && kind !== 'null').map((kind) => WORDS[kind] ?? kind);
}

function shownDefault({ default: value }: JsonSchema): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return value === undefined || ['', '[]', '{}'].includes(text) ? '' : code(text);
}

/** A map's own keys follow it. */
function rowsOf({ properties = {}, required = [] }: JsonSchema, prefix = ''): string[][] {
  return Object.entries(properties).flatMap(([key, schema]) => {
    const name = prefix + key;
    const maps = (schema.anyOf ?? [schema]).filter((member) => member.properties);
    const fallback = required.includes(key) ? `required${prefix && ' in the map'}` : shownDefault(schema);
    const row = [code(name), valuesOf(schema).join(', '), fallback, schema.description ?? ''];
    return [row, ...maps.flatMap((map) => (map.properties?.type ? variantRows(map, name) : rowsOf(map, `${name}.`)))];
  });
}

/** One of several maps that a `type` chooses among. */
function variantRows({ properties: { type, ...properties } = {}, required }: JsonSchema, name: string): string[][] {
  const rows = rowsOf({ properties, required }, `${name}.`);
  const meaning = ['Takes no other key.', 'Takes the next key.'][rows.length] ?? `Takes the next ${rows.length} keys.`;
  return [[code(`${name}.type`), valuesOf(type).join(), '', meaning], ...rows];
}

function keyTable(schema: JsonSchema | undefined): string {
  const rows = rowsOf(schema ?? {}).map((cells) => cells.map((cell) => cell.replaceAll('|', '\\|')));
  return rows.length > 0 ? table(['Key', 'Value', 'Default', 'Meaning'], rows) : 'It has no keys of its own.';
}

function section(kind: keyof typeof KINDS): string[] {
  const [title, noun] = SECTIONS[kind];
  const { parts, common } = KINDS[kind];
  const tables = parts.map(({ options }) => keyTable(objectSchema(options)));
  return [
    `## ${title}`,
    ...(common ? [`Every ${noun} takes:`, keyTable({ properties: common })] : []),
    ...parts.flatMap(({ type }, index) => {
      const first = tables.indexOf(tables[index]);
      return [`### ${type} ${noun}`, first < index ? `The same keys as ${code(parts[first].type)}.` : tables[index]];
    }),
  ];
}

export function optionsPage(): string {
  const parts = [
    "<!-- Generated from the parts' options by `npm run docs`. -->",
    '# Options',
    INTRODUCTION,
    table(['Value', 'Written as'], VALUES),
    '## The pipeline',
    keyTable(configSchema()),
    ...(Object.keys(KINDS) as (keyof typeof KINDS)[]).flatMap(section),
    '## Transforms',
    ...Object.entries(STEPS).flatMap(([name, { options }]) => [`### ${name}`, keyTable(objectSchema(options))]),
    '## TLS',
    'The keys of `tls`, wherever it stands. See [Security](security.md).',
    keyTable(sharedDefinitions().tls.anyOf?.at(-1)),
  ];
  return `${parts.join('\n\n')}\n`;
}
