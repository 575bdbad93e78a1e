import { ByteBuffer } from './byte-buffer.js';
import { writeJsonString } from './json-writers.js';
import type { ValueWriter } from './text-writers.js';

/** Always writes a JSON string: a string as it is, and any other value as the text of its JSON. */
export function jsonAsText(write: ValueWriter): ValueWriter {
  const json = new ByteBuffer();
  return (out, row) => {
    json.length = 0;
    write(json, row);
    if (json.bytes[0] === 0x22) out.append(json.bytes, 0, json.length);
    else writeJsonString(out, json.view, 0, json.length);
  };
}
