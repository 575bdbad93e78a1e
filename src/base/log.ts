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

/** A log line for people. `mark` may colour its level. */
export function sentence(level: LogLevel, message: string, mark = (label: string): string => label): string {
  return `${new Date().toISOString().slice(11, 19)} ${mark(level.padEnd(5))} ${printable(message)}\n`;
}

/** Writes sentences to a terminal, and JSON lines to anything else. */
export const stderrLogger: Logger = (level, message, fields) => {
  if (process.stderr.isTTY) process.stderr.write(sentence(level, message));
  else
    process.stderr.write(
      `${printable(JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }))}\n`,
    );
};

/** A logger that drops each message that it has passed on before. */
export function withoutRepeats(log: Logger): Logger {
  const said = new Set<string>();
  return (level, message, fields) => {
    if (!said.has(message)) log(level, message, fields);
    said.add(message);
  };
}
