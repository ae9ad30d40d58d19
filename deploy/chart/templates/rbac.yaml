apiVersion: v1
kind: ServiceAccount
metadata: {{- include "softlanding.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: softlanding
  labels: {{- include "softlanding.labels" . | nindent 4 }}
rules:
  - { apiGroups: [""], resources: [namespaces, services], verbs: [get, list, watch] }
  - { apiGroups: [apps], resources: [deployments, statefulsets, daemonsets], verbs: [get, list, watch] }
  - { apiGroups: [argoproj.io], resources: [rollouts], verbs: [get, list, watch] }
  - { apiGroups: [apps.openshift.io], resources: [deploymentconfigs], verbs: [get, list, watch] }
  - { apiGroups: [autoscaling], resources: [horizontalpodautoscalers], verbs: [list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [ingresses, ingressclasses], verbs: [list, watch] }
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes, grpcroutes, gateways, referencegrants, backendtlspolicies]
    verbs: [list, watch]
  - apiGroups: [inference.networking.k8s.io, inference.networking.x-k8s.io]
    resources: [inferencepools]
    verbs: [list, watch]
  - { apiGroups: [networking.gke.io], resources: [healthcheckpolicies], verbs: [list, watch] }
  - { apiGroups: [cloud.google.com], resources: [backendconfigs], verbs: [list, watch] }
  - { apiGroups: [""], resources: [limitranges, resourcequotas], verbs: [list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [networkpolicies], verbs: [list, watch] }
  - { apiGroups: [""], resources: [pods], verbs: [list] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list] }
  - { apiGroups: [""], resources: [endpoints], verbs: [get] }
  - { apiGroups: [""], resources: [replicationcontrollers], verbs: [get] }
  - { apiGroups: [apps], resources: [replicasets], verbs: [get] }
  {{- if .Values.advice }}
  - { apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [list, watch] }
  {{- end }}
  {{- if .Values.replaceFirst }}
  - { apiGroups: [""], resources: [pods], verbs: [get, watch, patch] }
  - { apiGroups: [""], resources: [pods/eviction, events], verbs: [create] }
  - { apiGroups: [""], resources: [nodes], verbs: [get] }
  - { apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [list] }
  - { apiGroups: [admissionregistration.k8s.io], resources: [validatingwebhookconfigurations], verbs: [list] }
  {{- if .Values.replaceFirstDelete }}
  - { apiGroups: [""], resources: [pods], verbs: [delete] }
  - { apiGroups: [apps], resources: [deployments/finalizers, replicasets/finalizers], verbs: [update] }
  {{- end }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: softlanding
  labels: {{- include "softlanding.labels" . | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: softlanding }
subjects:
  - { kind: ServiceAccount, name: softlanding, namespace: {{ .Release.Namespace | quote }} }
