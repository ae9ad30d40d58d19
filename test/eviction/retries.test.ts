import { expect, test } from "vitest";
import { CallFailure } from "../../src/eviction/calls.ts";
import { Retries } from "../../src/eviction/retries.ts";

const failure = new CallFailure("get Pod");

test.each([0, 5000, 20_000])("a slow API server holds an evictor that pauses for %d ms for 30 s at most", (pause) => {
  const retries = new Retries();
  let now = 0;
  let lastRefusal;
  while (!retries.outOfPatience("shop/a", now, now + 6000) && now < 100_000) {
    lastRefusal = now + 6000;
    retries.answered("shop/a", lastRefusal, { refused: true, started: now, failure });
    now = lastRefusal + pause;
  }
  expect(lastRefusal).toBeGreaterThan(0);
  expect(lastRefusal).toBeLessThanOrEqual(30_000);
  expect(retries.outOfPatience("shop/b", now, now + 6000)).toBeUndefined();
  expect(retries.outOfPatience("shop/a", now + 60_000, now + 66_000)).toBeUndefined();
});

test("a verdict ends the count", () => {
  const retries = new Retries();
  retries.answered("shop/a", 6000, { refused: true, started: 0, failure });
  retries.answered("shop/a", 12_000, { refused: true, started: 11_000 });
  expect(retries.outOfPatience("shop/a", 40_000, 46_000)).toBeUndefined();
});

test("so does an eviction that passes, since a budget may refuse it until its Pod has been detached", () => {
  const retries = new Retries();
  retries.answered("shop/a", 6000, { refused: true, started: 0, failure });
  retries.answered("shop/a", 36_000, { refused: false, started: 30_000, failure });
  expect(retries.outOfPatience("shop/a", 41_000, 47_000)).toBeUndefined();
});

test("an evictor that a budget refuses is slowed down too", () => {
  const retries = new Retries();
  const pauses = Array.from({ length: 12 }, (_, now) => {
    const pause = retries.pauseFor("shop/a", now);
    retries.answered("shop/a", now, { refused: false, started: now });
    return pause;
  });
  expect(pauses).toEqual([...Array(11).fill(0), 999]);
});
