# For replace-first under the admission plugin OwnerReferencesPermissionEnforcement, which OpenShift turns on.
# The plugin lets only an account that may delete a Pod change its owner. softlanding never deletes a Pod, and the
# admission policy of replace-first denies it every DELETE. List this component after replace-first.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: ClusterRole, name: softlanding }
    patch: |
      - op: add
        path: /rules/-
        value: { apiGroups: [""], resources: [pods], verbs: [delete] }
      - op: add
        path: /rules/-
        value: { apiGroups: [apps], resources: [deployments/finalizers, replicasets/finalizers], verbs: [update] }
  # This changes nothing. It fails the build where the policy is missing, so the right is never granted without it.
  - patch: |
      apiVersion: admissionregistration.k8s.io/v1
      kind: ValidatingAdmissionPolicy
      metadata: { name: softlanding-replace-first }
      spec: { failurePolicy: Fail }
