// The order of the product's modules. The linter's own rules miss `import()`, so this reads every import itself.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

/** A group imports only from itself and from the groups before it. */
export const GROUPS = [
  'src/base',
  'src/types',
  'src/contracts',
  'src/columns',
  'src/storage',
  'src/formats',
  'src/sdk.ts',
  'src/internal.ts',
  'clients',
  'sinks',
  'checkpoints',
  'src/sources',
  'src/transforms',
  'src/engine',
  'src/built-ins.ts',
  'src/config',
  'src/pipeline',
  'src/monitor',
  'src/commands',
  'src/cli',
  'src/testing',
  'src/index.ts',
];

const ENTRIES = ['src/sdk.ts', 'src/internal.ts'];

/** These groups get fewer than all that come before them. */
const ONLY_FROM: Record<string, readonly string[]> = {
  'src/types': [],
  clients: ENTRIES,
  sinks: [...ENTRIES, 'clients'],
  checkpoints: [...ENTRIES, 'clients'],
  'src/engine': ['src/base', 'src/types', 'src/contracts', 'src/columns', 'src/storage'],
  'src/cli': ['src/base', 'src/commands'],
};

/** These groups serve fewer than all that come after them. */
const ONLY_FOR: Record<string, readonly string[]> = {
  'src/sdk.ts': ['clients', 'sinks', 'checkpoints'],
  'src/internal.ts': ['clients', 'sinks', 'checkpoints'],
  clients: ['sinks', 'checkpoints'],
  sinks: ['src/built-ins.ts'],
  checkpoints: ['src/built-ins.ts'],
  'src/sources': ['src/built-ins.ts'],
};

/** Each entry of these folders is a part of its own, which knows nothing of its neighbours. */
const PARTS = ['clients', 'sinks', 'checkpoints'];

/** The text of each file of the product, by its path from `root`. */
export function productFiles(root: string): Map<string, string> {
  const paths = ['src', ...PARTS].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => `${folder}/${name.replaceAll('\\', '/')}`),
  );
  return new Map(paths.sort().map((path) => [path, readFileSync(join(root, path), 'utf8')]));
}

/** One line for each file without a group, each import that breaks the order, and each circle. */
export function layoutProblems(files: ReadonlyMap<string, string>): string[] {
  const graph = new Map([...files].map(([path, text]) => [path, importsIn(path, text)]));
  const misplaced = [...graph].flatMap(([path, imports]) =>
    groupOf(path)
      ? imports.filter((other) => !mayImport(path, other)).map((other) => `${path} may not import ${other}`)
      : `${path} is in no group`,
  );
  return [...misplaced, ...circlesIn(graph).map((circle) => `a circle: ${circle.join(' > ')}`)];
}

/** Static, dynamic and type-only imports and re-exports alike. */
function importsIn(path: string, text: string): string[] {
  const specifiers = [...text.matchAll(/\b(?:from|import)\s*\(?\s*['"`](\.\.?\/[^'"`]*)/g)].map(([, found]) => found);
  return [...new Set(specifiers)].map((found) => posix.join(posix.dirname(path), found.replace(/\.js$/, '.ts')));
}

function groupOf(path: string): string | undefined {
  return GROUPS.find((group) => path === group || path.startsWith(`${group}/`));
}

function mayImport(path: string, other: string): boolean {
  const [from = '', to] = [groupOf(path), groupOf(other)];
  if (to === undefined) return false;
  if (from === to) return !PARTS.includes(from) || path.split('/')[1] === other.split('/')[1];
  const isAllowed = (ONLY_FROM[from]?.includes(to) ?? true) && (ONLY_FOR[to]?.includes(from) ?? true);
  return isAllowed && GROUPS.indexOf(to) < GROUPS.indexOf(from);
}

function circlesIn(graph: ReadonlyMap<string, readonly string[]>): string[][] {
  const circles: string[][] = [];
  const visited = new Set<string>();
  const visit = (path: string, trail: readonly string[]): void => {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path]);
    if (visited.has(path)) return;
    visited.add(path);
    for (const other of graph.get(path) ?? []) visit(other, [...trail, path]);
  };
  for (const path of graph.keys()) visit(path, []);
  return circles;
}
