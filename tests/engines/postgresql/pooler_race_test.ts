/** The short form of what `deno task crash` does through a pooler. */
import assert from "node:assert/strict";
import { canStartPooler, raceThroughPooler } from "../../../scripts/crash/pooler.ts";

const ignore = !canStartPooler();
Deno.test(
  "runners that race through a busy pooler end as a lone one does",
  { ignore },
  async () => {
    const quota = { kill: 5, pause: 1 };
    assert.deepEqual((await raceThroughPooler(1, quota)).landed, quota);
  },
);
