import type { Entry } from './log-format.js';

interface Link {
  /** Undefined once it has left the index. */
  entry: Entry | undefined;
  /** What was found right after this one, the last time. */
  next: Link | undefined;
}

/**
 * Entries by name. Each listing asks for nearly the same names in the same order, so the one that came next the last
 * time is tried first. Hashing every name would add half as much again to the cost of the listing.
 */
export class NameIndex {
  private readonly links = new Map<string, Link>();
  private last: Link = { entry: undefined, next: undefined };

  get(name: string): Entry | undefined {
    const { next } = this.last;
    const link = next?.entry?.name === name ? next : this.links.get(name);
    if (!link) return undefined;
    this.last.next = link;
    this.last = link;
    return link.entry;
  }

  /** Of two entries with one name, the later one stays. */
  add(entry: Entry): void {
    const link = this.links.get(entry.name);
    if (!link) this.links.set(entry.name, { entry, next: undefined });
    else if (entry.number >= (link.entry?.number ?? 0)) link.entry = entry;
  }

  remove(entry: Entry): void {
    const link = this.links.get(entry.name);
    if (link?.entry !== entry) return;
    link.entry = link.next = undefined;
    this.links.delete(entry.name);
  }
}
