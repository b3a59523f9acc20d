// With no earlier run to go by, Jest starts with the largest files, and these would be left to run alone at the end.
const { default: Sequencer } = require('@jest/test-sequencer');

const SLOW =
  /\/(s3|hdfs|kill|workers|backfill|commands|udf|scripts|trees|cases|examples|shards|contract|join-chains|report|dev-server|answers|load-job|schedule|operator|models|checkpoints|project|online|learning|random-plans|front-ends|stored-formats|property|promote|environments|jobs|stale-upstream|fingerprints|window-ops|versions|gc|shapes)(\.servers)?\.test/;

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).toSorted((a, b) => SLOW.test(b.path) - SLOW.test(a.path));
  }
};
