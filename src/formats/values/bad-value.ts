/** Makes the current record a dead letter. It never leaves the decoder. */
export class BadValue extends Error {
  /** The path to the value, such as `lines[2].price`. Empty when the record as a whole is at fault. */
  path = '';

  /** Called by each container on the way out, with a field's name or an element's `[index]`. */
  within(segment: string): this {
    this.path = segment + (this.path === '' || this.path.startsWith('[') ? '' : '.') + this.path;
    return this;
  }
}

/** The start of a value, for a message. */
export function excerpt(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, Math.min(end, start + 60)) + (end - start > 60 ? '…' : '');
}

export function quoted(bytes: Buffer, start: number, end: number): string {
  return JSON.stringify(excerpt(bytes, start, end));
}
