// Cuts text into records as it arrives, so that a blob is never held whole.
import { badRequest } from './errors.js';

export type Format = 'csv' | 'json' | 'multijson';

const RECORD_LIMIT = 64 << 20;

export abstract class Splitter {
  /** The start of a record that the last chunk left unfinished. */
  protected pending = '';

  constructor(private readonly onRecord: (text: string) => void) {}

  abstract push(chunk: string): void;
  abstract end(): void;

  protected keep(text: string): void {
    this.pending += text;
    if (this.pending.length > RECORD_LIMIT) throw badRequest('A record is over 64 MB.', 'Stream_InputStreamTooLarge');
  }

  protected emit(tail: string): void {
    this.keep(tail);
    const record = this.pending.endsWith('\r') ? this.pending.slice(0, -1) : this.pending;
    this.pending = '';
    if (record !== '') this.onRecord(record);
  }
}

class Lines extends Splitter {
  push(chunk: string): void {
    let start = 0;
    for (let end; (end = chunk.indexOf('\n', start)) >= 0; start = end + 1) this.emit(chunk.slice(start, end));
    this.keep(chunk.slice(start));
  }

  end(): void {
    this.emit('');
  }
}

class CsvRecords extends Splitter {
  private quoted = false;
  /** A quote counts at the start of a field, or after a closing quote, which it doubles. Elsewhere it is data. */
  private mayOpen = true;

  push(chunk: string): void {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (code === 0x22) {
        if (this.mayOpen) this.quoted = !this.quoted;
      } else if (!this.quoted) {
        this.mayOpen = code === 0x2c || code === 0x0a;
        if (code !== 0x0a) continue;
        this.emit(chunk.slice(start, at));
        start = at + 1;
      }
    }
    this.keep(chunk.slice(start));
  }

  end(): void {
    if (this.quoted) throw badRequest('A quoted CSV field is not closed.', 'Stream_ClosingQuoteMissing');
    this.emit('');
  }
}

/** Objects one after another, or in arrays. Finds their bounds only: their insides are checked when they are parsed. */
class JsonObjects extends Splitter {
  private depth = 0;
  private inString = false;
  private escaped = false;
  private inArray = false;

  push(chunk: string): void {
    let { depth, inString, escaped } = this;
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (inString) {
        if (escaped) escaped = false;
        else if (code === 0x5c) escaped = true;
        else if (code === 0x22) inString = false;
      } else if (code === 0x7b) {
        if (depth++ === 0) start = at;
      } else if (depth === 0) this.between(chunk[at]);
      else if (code === 0x22) inString = true;
      else if (code === 0x7d && --depth === 0) this.emit(chunk.slice(start, at + 1));
    }
    if (depth > 0) this.keep(chunk.slice(start));
    Object.assign(this, { depth, inString, escaped });
  }

  private between(letter: string): void {
    if (letter === (this.inArray ? ']' : '[')) this.inArray = !this.inArray;
    else if (!' \t\r\n'.includes(letter) && !(this.inArray && letter === ',')) throw malformedJson();
  }

  end(): void {
    if (this.depth > 0 || this.inArray) throw malformedJson();
  }
}

export function malformedJson(): Error {
  return badRequest('The data is not a sequence of well-formed JSON objects.', 'BadRequest_InvalidBlob');
}

export function splitter(format: Format, onRecord: (text: string) => void): Splitter {
  return new { csv: CsvRecords, json: Lines, multijson: JsonObjects }[format](onRecord);
}

/** The fields of a record whose quotes are all closed. */
export function csvFields(record: string): string[] {
  const fields: string[] = [];
  for (let at = 0; at <= record.length; ) {
    let field = '';
    for (let doubled = false; record[at] === '"'; doubled = true) {
      const close = record.indexOf('"', at + 1);
      field += record.slice(doubled ? at : at + 1, close);
      at = close + 1;
    }
    const comma = record.indexOf(',', at);
    const end = comma < 0 ? record.length : comma;
    fields.push(field + record.slice(at, end));
    at = end + 1;
  }
  return fields;
}
