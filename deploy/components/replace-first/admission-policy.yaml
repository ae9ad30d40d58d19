# RBAC can't limit a patch to some fields, and a patch of a Pod can change its image. This policy limits it.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: softlanding-replace-first
  labels:
    app.kubernetes.io/name: softlanding
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - { apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [UPDATE, DELETE] }
      - { apiGroups: [""], apiVersions: [v1], resources: [pods/eviction], operations: [CREATE] }
  matchConditions:
    - name: by-softlanding
      expression: request.userInfo.username == 'system:serviceaccount:softlanding-system:softlanding'
  variables:
    - { name: evicts, expression: "request.kind.kind == 'Eviction'" }
    - { name: hash, expression: "'pod-template-hash'" }
    - { name: detached, expression: "'eviction.softlanding.dev/detached'" }
    - { name: replicaSet, expression: "'eviction.softlanding.dev/replica-set'" }
    - { name: labels, expression: "[variables.hash, variables.detached]" }
    - name: annotations
      expression: "[variables.replicaSet, 'eviction.softlanding.dev/held-since', 'eviction.softlanding.dev/evictor']"
    - name: controllers
      expression: object.metadata.?ownerReferences.orValue([]).filter(owner, owner.?controller.orValue(false))
    - name: oldControllers
      expression: oldObject.metadata.?ownerReferences.orValue([]).filter(owner, owner.?controller.orValue(false))
    # From a ReplicaSet named DEPLOYMENT-HASH to that Deployment, with a note of the way back.
    - name: detaches
      expression: |-
        variables.hash in oldObject.metadata.?labels.orValue({}) && !(variables.hash in object.metadata.labels) &&
        object.metadata.labels[?variables.detached] == oldObject.metadata.labels[?variables.hash] &&
        variables.oldControllers.exists(old, old.kind == 'ReplicaSet' &&
          object.metadata.?annotations[?variables.replicaSet].orValue('') == old.name + '/' + old.uid &&
          variables.controllers.exists(owner, owner.apiVersion == 'apps/v1' && owner.kind == 'Deployment' &&
            old.name == owner.name + '-' + oldObject.metadata.labels[variables.hash]))
    - name: givesBack
      expression: |-
        variables.detached in oldObject.metadata.?labels.orValue({}) && !(variables.detached in object.metadata.labels) &&
        object.metadata.labels[?variables.hash] == oldObject.metadata.labels[?variables.detached] &&
        variables.controllers.exists(owner, owner.apiVersion == 'apps/v1' && owner.kind == 'ReplicaSet' &&
          oldObject.metadata.?annotations[?variables.replicaSet].orValue('') == owner.name + '/' + owner.uid)
  validations:
    # The component replace-first-delete grants the verb, which OpenShift asks of whoever changes a Pod's owner.
    - expression: request.operation != 'DELETE'
      message: softlanding may not delete a Pod
    - expression: "!(request.namespace in ['kube-system', 'kube-public', 'kube-node-lease', 'softlanding-system'])"
      message: softlanding may not change or evict a Pod in a system Namespace
    - expression: |-
        variables.evicts || object.spec == oldObject.spec &&
        object.metadata.?finalizers == oldObject.metadata.?finalizers &&
        object.metadata.?generateName == oldObject.metadata.?generateName
      message: softlanding may change only a Pod's labels, annotations and controller
    - expression: |-
        variables.evicts || [[object, oldObject], [oldObject, object]].all(pair,
          pair[0].metadata.?labels.orValue({}).all(key, key in variables.labels ||
            pair[0].metadata.labels[?key] == pair[1].metadata.?labels[?key]) &&
          pair[0].metadata.?annotations.orValue({}).all(key, key in variables.annotations ||
            pair[0].metadata.annotations[?key] == pair[1].metadata.?annotations[?key]))
      message: softlanding may change only the labels and annotations of replace-first
    - expression: |-
        variables.evicts || (variables.detaches || variables.givesBack) &&
        object.metadata.ownerReferences.filter(owner, !owner.?controller.orValue(false)) ==
        oldObject.metadata.?ownerReferences.orValue([]).filter(owner, !owner.?controller.orValue(false))
      message: softlanding may only move a Pod from its ReplicaSet to its Deployment, and back
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: softlanding-replace-first
  labels:
    app.kubernetes.io/name: softlanding
spec:
  policyName: softlanding-replace-first
  validationActions: [Deny]
