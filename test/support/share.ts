/** How many random cases a slow property tries: `quick` of them, or `all` where everything is tested, as in .ci/run. */
export const casesToTry = (quick, all) =>
  Number(process.env.PROPERTY_RUNS ?? (process.env.FEATUREFLOW_TEST_EVERYTHING ? all : quick));
