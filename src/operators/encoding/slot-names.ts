import type { Session } from '../../engine/session.js';
import type { Slot, State } from '../transform.js';
import { type Fitted, isHot } from './encoding.js';
import { readVocabularies } from './vocabulary.js';

/** A larger vocabulary is referred to, not listed. */
const MOST_LISTED = 1000;

/** The slots that each encoding takes in a vector, by position. */
export async function slotNames(session: Session, encodings: readonly Fitted[], state: State): Promise<Slot[][]> {
  const listed = encodings.filter((it) => isHot(it) && it.categories !== undefined && it.categories <= MOST_LISTED);
  const vocabularies = await readVocabularies(
    session,
    state,
    listed.map(({ position }) => position),
  );
  return encodings.map((fitted) => {
    const {
      kind,
      column: { name },
      position,
      edges = [],
      categories = 0,
    } = fitted;
    if (!isHot(fitted)) return [name];
    if (kind === 'bucket') {
      const ranges = ['-inf', ...edges].map(
        (from, index) => `${name}[${from},${edges[index] === undefined ? 'inf]' : `${edges[index]})`}`,
      );
      return [...ranges, `${name}=<missing>`];
    }
    const reference = { count: categories, prefix: `${name}=`, files: state.files ?? [], encoding: position };
    return [...(vocabularies.get(position)?.map((value) => `${name}=${value}`) ?? [reference]), `${name}=<other>`];
  });
}
