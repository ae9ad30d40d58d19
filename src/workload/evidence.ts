// The one ranking by which the model answers each of its questions.

/**
 * From the strongest to the weakest:
 * - `author`: what the author set, such as an annotation, a hook or a probe.
 * - `structure`: what a Service, route or pool targets, what a probe checks, what an autoscaler keeps.
 * - `software`: software that is known exactly, by its image or by the name that its injector gives it.
 * - `name`: words in a name, and the habits of a release tool.
 * - `default`: no evidence at all.
 */
export const RANKS = ["author", "structure", "software", "name", "default"] as const;
export type Rank = (typeof RANKS)[number];

export type Ranked<Answer> = Answer & { rank: Rank };

/** Looks for one kind of evidence, and gives the answer that it supports. */
type Source<Args extends unknown[], Answer> = (...args: Args) => Answer | undefined | false;

/**
 * Makes the function that answers a question from its sources of evidence. The highest rank that finds any decides,
 * and within a rank the first source does. Weaker sources are not run, since this is on the path of every Pod.
 */
export function byRank<Args extends unknown[], Answer extends object>(
  sources: Partial<Record<Exclude<Rank, "default">, Source<Args, Answer>[]>> & { default(...args: Args): Answer },
): (...args: Args) => Ranked<Answer> {
  const ordered = RANKS.flatMap((rank) =>
    rank === "default" ? [] : (sources[rank] ?? []).map((find) => ({ rank, find })),
  );
  return (...args) => {
    for (const { rank, find } of ordered) {
      const answer = find(...args);
      if (answer) return { rank, ...answer };
    }
    return { rank: "default", ...sources.default(...args) };
  };
}
