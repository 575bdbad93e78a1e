// The config's keys. Each form that a value may take is an entry, so that taking a further one only adds.
import { configSchema } from '../config-schema.js';
import type { JsonSchema } from '../option-schema.js';

export function configEntries(): string[] {
  const { definitions, $schema: _, $comment: __, title: ___, ...top } = configSchema();
  const named = Object.entries(definitions as Record<string, JsonSchema>);
  return [entriesOf('pipeline', top), ...named.map(([name, schema]) => entriesOf(name, schema))].flat();
}

function entriesOf(path: string, schema: JsonSchema): string[] {
  const {
    description: _,
    anyOf = [],
    allOf,
    properties = {},
    required = [],
    items,
    additionalProperties,
    ...rest
  } = schema;
  const { $ref, type = [], enum: values = [], const: only, default: fallback, ...limits } = rest;
  const allowed = only === undefined ? values : [only];
  const forms = allowed.length > 0 ? allowed.map((value) => JSON.stringify(value)) : [type].flat();
  const limited = Object.entries(limits).map(([name, value]) => ` ${name}=${String(value)}`);
  const branches = (allOf ?? []) as { if: JsonSchema; then: JsonSchema }[];
  const facts = [
    ...forms.map((form) => `takes ${form}${limited.join('')}`),
    ...($ref && !$ref.endsWith('/variable') ? [`takes <${$ref.split('/').at(-1)}>`] : []),
    ...(fallback === undefined ? [] : [`defaults to ${JSON.stringify(fallback)}`]),
    ...(Object.keys(properties).length > 0 ? [`requires ${required.toSorted().join(', ') || 'nothing'}`] : []),
  ];
  return [
    ...facts.map((fact) => `config ${path} ${fact}`),
    ...anyOf.flatMap((member) => entriesOf(path + tagOf(member), member)),
    ...branches.flatMap((branch) => entriesOf(path + tagOf(branch.if), branch.then)),
    ...Object.entries(properties).flatMap(([key, value]) => entriesOf(`${path}.${key}`, value)),
    ...(items ? entriesOf(`${path}[]`, items) : []),
    ...(typeof additionalProperties === 'object' ? entriesOf(`${path}.*`, additionalProperties as JsonSchema) : []),
  ];
}

/** Tells one kind of map from its siblings, by its `type`. */
function tagOf({ properties }: JsonSchema): string {
  const type = properties?.type?.anyOf?.[0] ?? properties?.type;
  return typeof type?.const === 'string' ? `(${type.const})` : '';
}
