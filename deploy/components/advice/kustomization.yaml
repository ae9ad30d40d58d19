# For advice rules in warn or enforce mode: lets the server read PodDisruptionBudgets, and review Ingresses and routes.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: ClusterRole, name: softlanding }
    patch: |
      - op: add
        path: /rules/-
        value: { apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [list, watch] }
  - target: { kind: ValidatingWebhookConfiguration }
    patch: |
      - op: add
        path: /webhooks/0/rules/-
        value:
          apiGroups: [networking.k8s.io, gateway.networking.k8s.io]
          apiVersions: [v1]
          resources: [ingresses, httproutes, grpcroutes]
          operations: [CREATE, UPDATE]
