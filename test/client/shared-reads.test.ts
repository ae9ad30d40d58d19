import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { SharedReads } from "../../src/client/shared-reads.ts";

/** Reads over an API server that answers only when `finish` is called. */
function start(limits) {
  const [started, pending] = [[], []];
  const api = {
    call(path) {
      started.push(path.split("/")[4]);
      return new Promise((resolve) => pending.push(resolve));
    },
  };
  const reads = new SharedReads(api, () => {}, { timeout: 60_000, ...limits });
  let count = 0;
  const read = (namespace) =>
    reads.get(`/api/v1/namespaces/${namespace}/services/s${count++}`).then(
      () => "read",
      ({ message }) => message,
    );
  async function finish(times = Number.POSITIVE_INFINITY) {
    for (let left = times; left > 0 && pending.length > 0; left--) {
      pending.shift()({});
      await turn();
    }
  }
  return { started, finish, burst: (namespace, size) => Array.from({ length: size }, () => read(namespace)) };
}

test("one Namespace leaves slots free, so another's read starts at once", () => {
  const { started, burst } = start({ running: 4, runningPerNamespace: 2, waiting: 100 });
  burst("busy", 50);
  burst("quiet", 1);
  expect(started).toEqual(["busy", "busy", "quiet"]);
});

test("a free slot goes to the Namespace with the fewest running reads", async () => {
  const { started, burst, finish } = start({ running: 4, runningPerNamespace: 2, waiting: 100 });
  burst("a", 20);
  burst("b", 20);
  burst("quiet", 1);
  await finish(1);
  expect(started).toEqual(["a", "a", "b", "b", "quiet"]);
});

test("when too many wait, the longest queue loses its newest reads", async () => {
  const { burst, finish } = start({ running: 1, waiting: 6 });
  const [busy, quiet] = [burst("busy", 20), burst("quiet", 5)];
  await finish();
  const served = async (answers) => (await Promise.all(answers)).filter((each) => each === "read").length;
  expect([await served(busy), await served(quiet)]).toEqual([4, 3]);
  expect(await busy.at(-1)).toBe("too many reads are under way");
});
