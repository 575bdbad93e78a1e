// Which files a `path` stands for.
import type { Dirent } from 'node:fs';
import { readdir, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import type { PartContext } from '../../contracts/part.js';
import { ifPresent, statusAt } from './disk.js';

const HIDDEN = /^(?:[._]|~\$|#.*#$|(?:thumbs\.db|desktop\.ini)$)/i;
const TEMPORARY =
  /(?:~|\.(?:te?mp|part|partial|filepart|crdownload|opdownload|download|uploading|inprogress|_copying_|swp|bak|lock|crc))$/i;
/** A name may hold a line break. */
const ANY_SIGN = { flags: 's' };
const CHECKPOINT = /^\d+\.(?:version|\w+\.draft)$/;
const OUTPUT = /^(part|dead)-\d{10}-\w{16}\.\w+$/;

interface Selection {
  /** The folder from which files are named. */
  readonly folder: string;
  wantsFile(name: string): boolean;
  wantsFolder(name: string): boolean;
}

export interface Listing {
  readonly folder: string;
  /** Whether the folder, or the one file that was asked for, is there. */
  readonly exists: boolean;
  /** The files that are not known yet. */
  readonly fresh: string[];
  /** A subfolder that a plain folder's listing did not enter. */
  readonly unentered: string | undefined;
}

/** Lists the files at `path`. Each name is shown to `isKnown` first, and a known one costs nothing more. */
export async function listFiles(
  path: string,
  { directory, pipeline }: PartContext,
  isKnown: (name: string) => boolean,
): Promise<Listing> {
  const { folder, glob, isPresent } = await locate(path, directory);
  if (!isPresent) return { folder, exists: false, fresh: [], unentered: undefined };
  if (glob === undefined && !(await statusAt(folder))?.isDirectory()) {
    const name = basename(folder);
    return { folder: dirname(folder), exists: true, fresh: isKnown(name) ? [] : [name], unentered: undefined };
  }
  const walk = new Walk(select(folder, glob), pipeline, isKnown);
  await walk.enter('');
  return { folder, exists: true, fresh: walk.fresh, unentered: glob === undefined ? walk.unentered : undefined };
}

/** A part such as `sales [2024]` is a glob only if nothing has that very name. */
async function locate(path: string, directory: string) {
  const parts = path.split(sep === '/' ? '/' : /[\\/]/);
  const upTo = (count: number): string => resolve(directory, parts.slice(0, count).join('/') + (count > 0 ? '/' : ''));
  let plain = 0;
  while (plain < parts.length && (!picomatch.scan(parts[plain]).isGlob || (await statusAt(upTo(plain + 1))))) plain++;
  const glob = parts.slice(plain).filter(Boolean).join('/') || undefined;
  return { folder: upTo(plain), glob, isPresent: (await statusAt(upTo(plain))) !== undefined };
}

function select(folder: string, glob: string | undefined): Selection {
  if (glob === undefined) return { folder, wantsFile: (name) => !name.includes('/'), wantsFolder: () => false };
  const matches = picomatch(glob, ANY_SIGN);
  // As in Spark, a glob that matches a folder stands for the files in it.
  const wantsFile = (name: string) => matches(name) || (name.includes('/') && matches(dirname(name)));
  if (/\*\*|\{[^}]*\//.test(glob)) return { folder, wantsFile, wantsFolder: () => true };
  const levels = glob.split('/').map((level) => picomatch(level, ANY_SIGN));
  return { folder, wantsFile, wantsFolder: (name) => name.split('/').every((part, depth) => levels[depth]?.(part)) };
}

function isLeftAlone(name: string): boolean {
  return HIDDEN.test(name) || TEMPORARY.test(name) || CHECKPOINT.test(name);
}

/** The name that `path` has from `folder`, or undefined if it lies outside. */
export function nameWithin(folder: string, path: string): string | undefined {
  const parts = relative(folder, path).split(sep);
  return parts[0] === '..' || isAbsolute(parts.join(sep)) ? undefined : parts.join('/');
}

class Walk {
  readonly fresh: string[] = [];
  unentered: string | undefined;
  private readonly followed = new Set<string>();
  private readonly writers = new Map<string, boolean>();

  constructor(
    private readonly selection: Selection,
    private readonly pipeline: string,
    private readonly isKnown: (name: string) => boolean,
  ) {}

  async enter(prefix: string): Promise<void> {
    const { selection } = this;
    const folder = join(selection.folder, prefix);
    const entries = (await ifPresent(folder, (at) => readdir(at, { withFileTypes: true }))) ?? [];
    for (const entry of entries.filter(({ name }) => !this.isKnown(prefix + name) && !isLeftAlone(name))) {
      const name = prefix + entry.name;
      const kind = entry.isSymbolicLink() ? await this.follow(name) : entry;
      if (kind?.isDirectory()) {
        if (selection.wantsFolder(name)) await this.enter(`${name}/`);
        else this.unentered ??= name;
      } else if (kind?.isFile() && selection.wantsFile(name)) {
        const output = OUTPUT.exec(entry.name)?.[1];
        if (!output || !(await this.writesTo(folder, output))) this.fresh.push(name);
      }
    }
  }

  /** Undefined for a link that leads nowhere, in a circle, or to what is listed under its own name. */
  private async follow(name: string): Promise<Pick<Dirent, 'isFile' | 'isDirectory'> | undefined> {
    const { selection } = this;
    if (!selection.wantsFile(name) && !selection.wantsFolder(name)) return undefined;
    const [root, linked] = await Promise.all(
      [selection.folder, join(selection.folder, name)].map((path) => ifPresent(path, (at) => realpath(at))),
    );
    const status = root && linked && (await statusAt(linked));
    if (!status) return undefined;
    const ownName = nameWithin(root, linked);
    const isInSight = ownName !== undefined && !ownName.split('/').some(isLeftAlone);
    if (!status.isDirectory()) return isInSight && selection.wantsFile(ownName) ? undefined : status;
    const isAbove = nameWithin(linked, root) !== undefined;
    const isRepeat = [...this.followed].some((folder) => nameWithin(folder, linked) !== undefined);
    if (isAbove || isRepeat || (isInSight && selection.wantsFolder(ownName))) return undefined;
    this.followed.add(linked);
    return status;
  }

  /** Whether this pipeline's files sink, or its dead letters, have their log in the folder. */
  private async writesTo(folder: string, kind: string): Promise<boolean> {
    const log = join(folder, '.weir-log', kind === 'dead' ? `${this.pipeline}+dead-letters` : this.pipeline);
    const isThere = this.writers.get(log) ?? (await statusAt(log)) !== undefined;
    this.writers.set(log, isThere);
    return isThere;
  }
}
