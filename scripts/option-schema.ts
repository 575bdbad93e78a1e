// Zod options as JSON Schema, for what YAML can hold. `z.toJSONSchema` gives the plain values. The rest is walked
// here, since it drops the default of any option that is converted, and takes anything where only code can give a value.
import { z } from 'zod';
import { byteSize, count, duration, flag, names } from '../src/base/options.js';
import { tlsOption } from '../src/base/tls.js';

export interface JsonSchema {
  [keyword: string]: unknown;
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  enum?: unknown[];
  const?: unknown;
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  properties?: Record<string, JsonSchema>;
  required?: string[];
}

export const ref = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });
export const orVariable = (...schemas: JsonSchema[]): JsonSchema => ({ anyOf: [...schemas, ref('variable')] });

const text = (pattern: string): JsonSchema => ({ type: 'string', pattern });
const anyCase = (words: string): string => words.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
const amount = (units: string): JsonSchema => text(`^\\s*\\d+(\\.\\d+)?\\s*(${anyCase(units)})\\s*$`);
const defOf = (option: z.core.$ZodType) => (option as z.core.$ZodTypes)._zod.def;

/** The kinds of option that parts share, whose rules are in functions and cannot be read off. */
const SHARED: Record<string, [z.ZodType, () => JsonSchema]> = {
  duration: [duration, () => orVariable(amount('ms|s|m|min|h|d'), { enum: [0, '0'] })],
  size: [byteSize, () => orVariable(amount('b|(k|m|g)i?b|'), { type: 'number', minimum: 1 })],
  count: [count, () => orVariable({ type: 'integer', minimum: 1 }, text('^0*[1-9]\\d*$'))],
  flag: [
    flag,
    () => orVariable({ type: 'boolean' }, text(`^(${anyCase('true|false|yes|no|on|off|y|n|1|0|enabled|disabled')})$`)),
  ],
  names: [
    names,
    () => ({ type: ['array', 'string'], items: { type: 'string', minLength: 1 }, minItems: 1, minLength: 1 }),
  ],
  tls: [tlsOption, () => ({ anyOf: [ref('flag'), optionSchema(tlsOption.def.out) as JsonSchema] })],
};

export function sharedDefinitions(): Record<string, JsonSchema> {
  return {
    variable: text('\\$\\{([A-Za-z_]\\w*(:-[^}]*)?|file:[^}]*)\\}'),
    ...Object.fromEntries(Object.entries(SHARED).map(([name, [, schema]]) => [name, schema()])),
  };
}

/** Undefined for an option that only code can give, such as a function. */
export function optionSchema(option: z.core.$ZodType): JsonSchema | undefined {
  const schema = valueSchema(option);
  const description = z.globalRegistry.get(option)?.description;
  return schema && description ? { ...schema, description } : schema;
}

export function objectSchema(option: z.core.$ZodType, more: Record<string, JsonSchema> = {}): JsonSchema | undefined {
  const def = defOf(option);
  if (def.type === 'pipe') return objectSchema(def.in, more);
  if (def.type !== 'object') throw new Error(`expected the options to be an object, not ${def.type}`);
  const properties = { ...more };
  const required: string[] = [];
  for (const [key, inner] of Object.entries(def.shape)) {
    const schema = optionSchema(inner);
    const isRequired = !z.safeParse(inner, undefined).success;
    if (!schema && isRequired) return undefined;
    // Draft 7 ignores whatever stands beside a $ref.
    const { $ref, ...rest } = schema ?? {};
    if (schema) properties[key] = $ref ? { ...rest, anyOf: [{ $ref }] } : schema;
    if (isRequired) required.push(key);
  }
  return { type: 'object', properties, ...(required.length > 0 && { required }), additionalProperties: false };
}

function valueSchema(option: z.core.$ZodType): JsonSchema | undefined {
  const def = defOf(option);
  // `describe` and `refine` make copies, which keep the inner parts.
  const core = (of: typeof def): unknown => (of.type === 'pipe' ? of.in : of.type === 'union' ? of.options : of);
  const shared = Object.keys(SHARED).find((name) => core(defOf(SHARED[name][0])) === core(def));
  if (shared) return ref(shared);
  switch (def.type) {
    case 'optional':
    case 'nullable':
    case 'readonly':
      return optionSchema(def.innerType);
    case 'default':
    case 'prefault': {
      const inner = optionSchema(def.innerType);
      return inner && { ...inner, default: def.defaultValue };
    }
    case 'pipe':
      return optionSchema(defOf(def.in).type === 'transform' ? def.out : def.in);
    case 'object':
      return objectSchema(option);
    case 'array':
      return { type: 'array', items: optionSchema(def.element) };
    case 'record':
      return { type: 'object', additionalProperties: optionSchema(def.valueType) };
    case 'union': {
      const members = def.options
        .map(optionSchema)
        .flatMap((member) => (member?.anyOf ?? member ?? []) as JsonSchema[]);
      return { anyOf: [...new Map(members.map((member) => [JSON.stringify(member), member])).values()] };
    }
    case 'unknown':
    case 'any':
    case 'lazy':
      return {};
    case 'custom':
    case 'date':
    case 'bigint':
      return undefined;
    default:
      return plainSchema(option);
  }
}

function plainSchema(option: z.core.$ZodType): JsonSchema {
  const {
    $schema: _,
    description: __,
    format: ___,
    ...schema
  } = z.toJSONSchema(option, { io: 'input', target: 'draft-7' }) as JsonSchema;
  // A pattern in JSON Schema has no flags, and would refuse too much. Nor does it see text that is trimmed first.
  const isInexact = defOf(option).checks?.some(({ _zod: { def } }) => {
    return def.check === 'overwrite' || ('pattern' in def && def.pattern instanceof RegExp && def.pattern.flags !== '');
  });
  if (isInexact) delete schema.pattern;
  const takesAnyText = schema.type === 'string' && Object.keys(schema).every((key) => /^(type|minLength)$/.test(key));
  return takesAnyText ? schema : orVariable(schema);
}
