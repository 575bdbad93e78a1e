// The one Azurite of a run. A test that stops or freezes its Azurite starts one of its own.
import { inject } from 'vitest';
import { KustoStandIn, type Settings } from './kusto/stand-in.js';

export const azurite = inject('azurite');

export function startKusto(settings: Partial<Settings> = {}): Promise<KustoStandIn> {
  return KustoStandIn.start({ ...settings, azurite });
}
