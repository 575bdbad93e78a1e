import type { z } from 'zod';
import type { Logger } from '../base/log.js';

export interface PartContext {
  /** The pipeline's name. */
  readonly pipeline: string;
  /** Where relative paths start. */
  readonly directory: string;
  readonly log: Logger;
}

/** A kind of source, format, sink or store. Its options are declared here once. */
export interface Part<
  Made,
  Context = PartContext,
  Options extends z.ZodType = z.ZodType,
  Type extends string = string,
> {
  readonly type: Type;
  /** A strict object, without `type`. */
  readonly options: Options;
  /** Reaches no server. This is the place to import a driver, so that only pipelines that use it pay for it. */
  create(options: z.output<Options>, context: Context): Made | Promise<Made>;
}

/** Gives a function that defines parts of one kind, and infers each one's options. */
export function definer<Made, Context = PartContext>() {
  return <Options extends z.ZodType, const Type extends string>(
    part: Part<Made, Context, Options, Type>,
  ): Part<Made, Context, Options, Type> => part;
}
