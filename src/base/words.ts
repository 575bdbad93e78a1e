// Numbers and times as people read them, the same in every locale.

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

/** Such as `1,234,567`. */
export function whole(count: number): string {
  return WHOLE.format(count);
}

/** Such as `1.23M`. */
export function compact(count: number): string {
  return COMPACT.format(Math.round(count * 100) / 100).replace('K', 'k');
}

/** Such as `1 file` or `1,200 files`. */
export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Such as `a, b, c and 4 more`. */
export function some(names: readonly string[]): string {
  return names.slice(0, 3).join(', ') + (names.length > 3 ? ` and ${whole(names.length - 3)} more` : '');
}

export function size(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

/** Such as `42s` or `3h 5m`. */
export function span(milliseconds: number): string {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (days > 0) return `${days}d ${hours % 24}h`;
  if (hours > 0) return `${hours}h ${minutes % 60}m`;
  return minutes > 0 ? `${minutes}m ${seconds % 60}s` : `${seconds}s`;
}

export function ago(milliseconds: number): string {
  return milliseconds < 1000 ? 'just now' : `${span(milliseconds)} ago`;
}

/** As `span`, but finer below a minute. */
export function elapsed(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)}ms`;
  return milliseconds < 60_000 ? `${(milliseconds / 1000).toFixed(1)}s` : span(milliseconds);
}

/** The time of day in UTC. */
export function clock(at: number): string {
  return new Date(at).toISOString().slice(11, 19);
}
