import type { ClusterView } from "../kube/view.ts";

/** A view with some of its methods replaced. */
export function overlaid(base: ClusterView, answers: Partial<ClusterView>): ClusterView {
  return new Proxy(base, {
    get(_, key: keyof ClusterView) {
      const member = answers[key] ?? base[key];
      // A store's methods read its private fields, which a proxy does not have.
      return typeof member === "function" ? member.bind(base) : member;
    },
  });
}
