export type LogLevel = 'info' | 'warn' | 'error';

/** Takes a sentence for people and fields for machines. Neither may hold a secret. */
export type Logger = (level: LogLevel, message: string, fields?: Readonly<Record<string, unknown>>) => void;

/** Shows control characters as escapes, so that text from a record cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]|\p{Bidi_Control}/gu,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Writes sentences to a terminal, and JSON lines to anything else. */
export const stderrLogger: Logger = (level, message, fields) => {
  const time = new Date().toISOString();
  const line = process.stderr.isTTY
    ? `${time.slice(11, 19)} ${level.padEnd(5)} ${message}`
    : JSON.stringify({ time, level, message, ...fields });
  process.stderr.write(`${printable(line)}\n`);
};
