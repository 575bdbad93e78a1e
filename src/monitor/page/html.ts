// Templates in which every value is text, unless it is itself the result of one.
import { printable } from '../../base/log.js';

/** A message may quote a record, or a whole page that a proxy sent. */
const MAX_TEXT = 600;

export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | false | undefined | readonly Content[];

export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.map((part, index) => part.replace(/\n\s*/g, '\n') + markupOf(values[index])).join(''));
}

function markupOf(content: Content): string {
  if (content === undefined || content === false) return '';
  if (content instanceof Html) return content.markup;
  if (typeof content === 'object') return content.map(markupOf).join('');
  const text = String(content);
  const shown = printable(text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text);
  return shown.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
