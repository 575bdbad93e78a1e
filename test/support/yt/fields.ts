import { Code, fail } from './errors.js';
import { isMap, kindOf, type Yson, type YsonMap } from './model.js';

/** Typed access to a map of parameters or settings. It refuses unknown names and inexact kinds. */
export class Fields {
  readonly map: YsonMap;

  constructor(
    value: Yson,
    private readonly what: string,
    private readonly code: number = Code.generic,
  ) {
    this.map = isMap(value) ? value : fail(`Expected a map for ${what}, found ${kindOf(value)}`, code);
  }

  only(names: readonly string[]): this {
    for (const name of this.map.keys()) if (!names.includes(name)) this.refuse(name, 'is unknown or misplaced');
    return this;
  }

  has(name: string): boolean {
    return this.map.has(name);
  }

  /** Here and below, a field without a fallback is required. */
  any(name: string, fallback?: Yson): Yson {
    const value = this.map.has(name) ? this.map.get(name) : fallback;
    return value === undefined ? this.refuse(name, 'is missing') : value;
  }

  string(name: string, fallback?: string): string {
    return this.ofKind('string', name, fallback) as string;
  }

  choice<T extends string>(name: string, choices: readonly T[], fallback?: T): T {
    const value = this.string(name, fallback);
    return choices.find((choice) => choice === value) ?? this.refuse(name, `must be one of ${choices.join(', ')}`);
  }

  flag(name: string, fallback = false): boolean {
    return this.ofKind('boolean', name, fallback) as boolean;
  }

  int64(name: string): bigint {
    return this.ofKind('int64', name) as bigint;
  }

  number(name: string, min: number, max: number, fallback?: number): number {
    if (!this.has(name) && fallback !== undefined) return fallback;
    const value = Number(this.int64(name));
    return value >= min && value <= max ? value : this.refuse(name, `must be in [${min}, ${max}], found ${value}`);
  }

  list(name: string): Yson[] {
    return this.ofKind('list', name) as Yson[];
  }

  strings(name: string): string[] | undefined {
    if (!this.has(name)) return undefined;
    return this.list(name).map((item) => (typeof item === 'string' ? item : this.refuse(name, 'must hold strings')));
  }

  /** A nested map, empty when it is absent. */
  fields(name: string): Fields {
    return new Fields(this.any(name, new Map()), `"${name}"`, this.code);
  }

  private ofKind(kind: string, name: string, fallback?: Yson): Yson {
    const value = this.any(name, fallback);
    return kindOf(value) === kind ? value : this.refuse(name, `must be ${kind}, found ${kindOf(value)}`);
  }

  private refuse(name: string, problem: string): never {
    return fail(`"${name}" in ${this.what} ${problem}`, this.code);
  }
}
