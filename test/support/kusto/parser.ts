// Microsoft's parser of KQL. It takes seconds to build its grammar, and some tenths of a second for each command.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CACHE } from '../stack/tools.js';

export interface Token {
  Kind: number;
  Text: string;
  Trivia: string;
  Diagnostics?: { length?: number; Count?: number } | null;
}

interface Language {
  KustoCode: {
    Parse(text: string): {
      GetDiagnostics(): { Count: number; getItem(index: number): { Message: string } };
      Syntax: { GetFirstDescendant(type: unknown): { CommandKind?: string } | null };
    };
  };
  KustoFacts: { GetStringLiteralValue(literal: string): string };
  Parsing: { TokenParser: { ParseTokens(text: string): Token[] } };
  Syntax: { Command: unknown; SyntaxKind: Record<`${'String' | 'RawGuid' | 'DateTime'}LiteralToken`, number> };
}

const require = createRequire(import.meta.url);
require('@kusto/language-service-next/bridge.min.js');
require('@kusto/language-service-next/Kusto.Language.Bridge.min.js');
export const language = (globalThis as unknown as { Kusto: { Language: Language } }).Kusto.Language;
const { version } = require('@kusto/language-service-next/package.json');
const ANSWERS = join(CACHE, 'kql', version);
let isWarm = false;

interface Parsed {
  firstProblem?: string;
  commandKind?: string;
}

/** Builds the grammar, so that no request has to wait for that. */
export function warmUp(): void {
  if (!isWarm) language.KustoCode.Parse('.show version');
  isWarm = true;
}

/** The parser's answer depends only on its version and the text, so processes share their answers through files. */
export function parse(text: string): Parsed {
  const file = join(ANSWERS, createHash('sha256').update(text).digest('hex'));
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch {
    const code = language.KustoCode.Parse(text);
    const problems = code.GetDiagnostics();
    const parsed = {
      firstProblem: problems.Count > 0 ? problems.getItem(0).Message : undefined,
      commandKind: code.Syntax.GetFirstDescendant(language.Syntax.Command)?.CommandKind,
    };
    share(file, parsed);
    return parsed;
  }
}

function share(file: string, parsed: Parsed): void {
  try {
    mkdirSync(ANSWERS, { recursive: true });
    writeFileSync(file, JSON.stringify(parsed));
  } catch {
    // The folder may be read-only, as in a container. A file that is cut short is no JSON, and is written again.
  }
}
