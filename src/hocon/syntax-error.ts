import { FeatureflowError } from '../errors/featureflow-error.js';
import type { Place } from '../errors/problem.js';

export function syntaxError(place: Place, cause: string, remedy: string): FeatureflowError {
  return new FeatureflowError({ code: 'CONFIG_SYNTAX', place, cause, remedy });
}
