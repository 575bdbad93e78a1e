import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join, parse, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ConfigError, codeOf, messageOf } from '../../base/errors.js';
import { choices } from '../../config/problems.js';
import { printText } from '../print.js';
import {
  SAMPLE_CSV,
  STARTER_SINKS,
  STARTER_SOURCES,
  type Starter,
  sampleFolder,
  starterConfig,
  starterName,
} from './starter.js';

export function init(file: string, options: { source: string; sink?: string[] }): void {
  const source = oneOf(STARTER_SOURCES, options.source, '--source');
  const given = (options.sink ?? ['files']).flatMap((types) => types.split(',')).filter(Boolean);
  if (given.some((type) => /\.ya?ml$/i.test(type))) throw new ConfigError('put the name of the file before --sink');
  const sinks = [...new Set(given.length > 0 ? given : [''])].map((type) => oneOf(STARTER_SINKS, type, '--sink'));
  if (!/^\.ya?ml$/i.test(extname(file))) throw new ConfigError('name a file that ends in .yaml, such as orders.yaml');
  const name = starterName(parse(file).name);

  writeNew(file, () => starterConfig({ name, source, sinks, jsonSchema: schemaFrom(dirname(file)) }));
  const written = [file];
  try {
    if (source === 'files') written.push(...writeSample(join(dirname(file), sampleFolder(name))));
  } catch (error) {
    rmSync(file);
    throw error;
  }
  printText(`Wrote ${written.join(' and ')}.\n\n${nextSteps(file, source, sinks)}`);
}

function oneOf<Table extends object>(table: Table, type: string, flag: string): keyof Table {
  if (!Object.hasOwn(table, type)) throw new ConfigError(`${flag} ${choices(type, Object.keys(table))}`);
  return type as keyof Table;
}

function writeNew(path: string, text: () => string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw new ConfigError(`cannot make the folder ${dirname(path)}: ${messageOf(error)}`);
  }
  try {
    writeFileSync(path, text(), { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw new ConfigError(`${path} exists, and is left as it is. Name another file.`);
    throw new ConfigError(`cannot write ${path}: ${messageOf(error)}`);
  }
}

/** Made-up rows must never mix with real ones, so a folder that holds anything gets none. */
function writeSample(folder: string): string[] {
  if (existsSync(join(folder, '/')) && readdirSync(folder).length > 0) return [];
  const path = join(folder, 'sample.csv');
  writeNew(path, () => SAMPLE_CSV);
  return [path];
}

/** A nearby copy, such as the project's own, gets a relative path, which also works in a colleague's checkout. */
function schemaFrom(folder: string): string {
  const schema = createRequire(import.meta.url).resolve('weir/config.schema.json');
  const path = relative(realpathSync(folder), schema).replaceAll('\\', '/');
  const isNearby = /^(\.\.\/)*(node_modules\/weir\/)?[^/]+$/.test(path);
  return isNearby ? path.replace(/^(?!\.)/, './') : pathToFileURL(schema).href;
}

function nextSteps(file: string, source: Starter['source'], sinks: Starter['sinks']): string {
  const path = file.replace(/^-/, './-');
  const quoted = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
  const needsServers = source === 'kafka' || sinks.some((sink) => sink !== 'files' && sink !== 'console');
  const servers = [
    "Put your servers' addresses in it, or start local ones in a checkout of Weir:",
    '  npm run stack -- up',
    ...(source === 'kafka' ? ['  npx tsx examples/produce-orders.ts'] : []),
    '',
  ];
  return [
    ...(needsServers ? servers : []),
    'Next:',
    `  weir check ${quoted}       # tries it out, and changes nothing`,
    `  weir run ${quoted} --once  # without --once, it keeps running`,
    ...(sinks.some((sink) => sink !== 'console')
      ? [`  weir read ${quoted}        # prints the rows that arrived`]
      : []),
  ].join('\n');
}
