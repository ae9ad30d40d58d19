# There is no caBundle here: cert-manager or certs/generate writes it, and a later apply must not undo that.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  # Configurations run in name order, and this one has to come before Istio's.
  name: 00-softlanding
  labels:
    # Stops AKS from rewriting the namespaceSelector, on which the next server-side apply would conflict.
    admissions.enforcer/disabled: "true"
webhooks:
  - name: mutate.softlanding.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: Ignore
    timeoutSeconds: 3
    reinvocationPolicy: IfNeeded
    clientConfig:
      service: { namespace: softlanding-system, name: softlanding, path: /mutate }
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: [kube-system, kube-public, kube-node-lease, softlanding-system]
        # The Namespaces of AKS's add-ons, which its admissions enforcer would have excluded.
        - { key: kubernetes.azure.com/managedby, operator: NotIn, values: [aks] }
    rules:
      - { apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE] }
      - { apiGroups: [apps], apiVersions: [v1], resources: [deployments], operations: [CREATE, UPDATE] }
    # A review is sent only if every condition holds. An expression that fails counts as a failed call, so each one
    # tests for a field before it reads it.
    matchConditions:
      - name: not-being-deleted
        expression: "!has(object.metadata.deletionTimestamp)"
      - name: not-a-mirror-pod
        expression: |-
          request.kind.kind != 'Pod' || !has(object.metadata.annotations) ||
          !('kubernetes.io/config.mirror' in object.metadata.annotations)
      # Told by restartPolicy and not by the owner's kind, so this holds for any ownerKinds in the policy.
      # A bare Pod is sent all the same, for its advice.
      - name: not-a-controlled-pod-that-ends
        expression: |-
          !has(object.spec.restartPolicy) || object.spec.restartPolicy == 'Always' ||
          !has(object.metadata.ownerReferences) ||
          !object.metadata.ownerReferences.exists(owner, has(owner.controller) && owner.controller)
      - name: writes-a-spec
        expression: oldObject == null || object.spec != oldObject.spec
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: softlanding
  labels:
    admissions.enforcer/disabled: "true"
webhooks:
  - name: validate.softlanding.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: Ignore
    timeoutSeconds: 3
    clientConfig:
      service: { namespace: softlanding-system, name: softlanding, path: /validate }
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: [kube-system, kube-public, kube-node-lease, softlanding-system]
        - { key: kubernetes.azure.com/managedby, operator: NotIn, values: [aks] }
    rules:
      # Namespaces, for their settings and for who may set an exception on them.
      - { apiGroups: [""], apiVersions: [v1], resources: [services, namespaces], operations: [CREATE, UPDATE] }
      - apiGroups: [apps]
        apiVersions: [v1]
        resources: [deployments, statefulsets, daemonsets]
        operations: [CREATE, UPDATE]
    matchConditions:
      - name: not-being-deleted
        expression: "!has(object.metadata.deletionTimestamp)"
      # The limit of 1000 keeps the loop within the API server's budget for an expression.
      - name: changes-what-rules-read
        expression: |-
          oldObject == null || object.spec != oldObject.spec ||
          [[object.metadata, oldObject.metadata], [oldObject.metadata, object.metadata]].exists(m,
            ['labels', 'ownerReferences'].exists(field,
              field in m[0] && !(field in m[1] && m[0][field] == m[1][field])) ||
            has(m[0].annotations) && (size(m[0].annotations) > 1000 || m[0].annotations.exists(key,
              key != 'deployment.kubernetes.io/revision' &&
              !(has(m[1].annotations) && key in m[1].annotations && m[0].annotations[key] == m[1].annotations[key]))))
