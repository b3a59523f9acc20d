import type { Place } from '../errors/problem.js';
import { checkLimit } from './limits.js';

/** Counts the work of resolving, which a few lines can make exponential. */
export class StepBudget {
  private spent = 0;

  spend(steps: number, place: Place): void {
    this.spent += steps;
    checkLimit('steps', this.spent, place);
  }
}
