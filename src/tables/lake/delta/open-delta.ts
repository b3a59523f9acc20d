import { findNamed } from '../../../plan/data-type.js';
import type { AsOf } from '../../../plan/table-options.js';
import type { Storage } from '../../../storage/storage.js';
import { damaged, pinned, pinnedIsGone, unsupported } from '../log-files.js';
import type { Field, LakeSnapshot } from '../snapshot.js';
import { Added } from './added-file.js';
import { DeltaLog } from './log.js';
import { deltaColumns } from './schema.js';

const NEWEST_READER = 3;
/** A variant column is refused by itself, so that the others can be read. */
const READER_FEATURES =
  /^(columnMapping|deletionVectors|timestampNtz|typeWidening|v2Checkpoint|vacuumProtocolCheck|variantType|variantShredding)(-preview)?$/;

export async function openDelta(storage: Storage, root: string, asOf?: AsOf): Promise<LakeSnapshot> {
  let log = await DeltaLog.open(storage, root);
  const id = await pinned(storage, [root, asOf], async () => String(asOf ? await log.versionAsOf(asOf) : log.newest));
  // Another step of the run may have listed it a moment later.
  if (Number(id) > log.newest) log = await DeltaLog.open(storage, root);
  if (!log.has(Number(id))) throw pinnedIsGone(root, id);

  const { protocol, metaData, files } = await log.stateAt(Number(id));
  if (protocol.minReaderVersion > NEWEST_READER)
    throw unsupported(root, `version ${protocol.minReaderVersion} of Delta's protocol`);
  const feature = protocol.readerFeatures?.find((it) => !READER_FEATURES.test(it));
  if (feature !== undefined) throw unsupported(root, `the Delta feature ${feature}`);

  const mayMap = protocol.minReaderVersion === 2 || protocol.readerFeatures?.includes('columnMapping');
  const mode = (mayMap && metaData.configuration?.['delta.columnMapping.mode']) || 'none';
  const columns = deltaColumns(root, metaData.schemaString, mode.toLowerCase());
  if (columns.length === 0) throw damaged(root, 'it has no column');
  const partitionColumns = metaData.partitionColumns.map((name): Field => {
    const column = findNamed(columns, name);
    if (!column) throw damaged(root, `it is partitioned by "${name}", which is not one of its columns`);
    if (column.type.kind === 'binary') throw unsupported(root, 'a partition column of type binary');
    return column;
  });
  return {
    format: 'Delta',
    location: root,
    id,
    asOf,
    columns,
    partitionColumns,
    partitionedBy: partitionColumns,
    files: async (prune) =>
      (await prune(files.map((add) => new Added(root, partitionColumns, add)))).map((it) => it.live()),
    at: (other) => openDelta(storage, root, other),
  };
}
