apiVersion: v1
kind: ServiceAccount
metadata:
  name: softlanding
  namespace: softlanding-system
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: softlanding
rules:
  # The cache.
  - { apiGroups: [""], resources: [namespaces, services], verbs: [get, list, watch] }
  - { apiGroups: [apps], resources: [deployments, statefulsets, daemonsets], verbs: [get, list, watch] }
  - { apiGroups: [argoproj.io], resources: [rollouts], verbs: [get, list, watch] }
  - { apiGroups: [apps.openshift.io], resources: [deploymentconfigs], verbs: [get, list, watch] }
  # How many replicas a workload keeps.
  - { apiGroups: [autoscaling], resources: [horizontalpodautoscalers], verbs: [list, watch] }
  # How requests reach a Pod, which decides whether it sleeps and for how long.
  - { apiGroups: [networking.k8s.io], resources: [ingresses, ingressclasses], verbs: [list, watch] }
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes, grpcroutes, gateways, referencegrants, backendtlspolicies]
    verbs: [list, watch]
  - apiGroups: [inference.networking.k8s.io, inference.networking.x-k8s.io]
    resources: [inferencepools]
    verbs: [list, watch]
  - { apiGroups: [networking.gke.io], resources: [healthcheckpolicies], verbs: [list, watch] }
  - { apiGroups: [cloud.google.com], resources: [backendconfigs], verbs: [list, watch] }
  # Whether a container that it adds would be admitted.
  - { apiGroups: [""], resources: [limitranges, resourcequotas], verbs: [list, watch] }
  # A NetworkPolicy can block the proxy of drain-hook: proxy.
  - { apiGroups: [networking.k8s.io], resources: [networkpolicies], verbs: [list, watch] }
  # Read before a denial.
  - { apiGroups: [""], resources: [pods], verbs: [list] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list] }
  - { apiGroups: [""], resources: [endpoints], verbs: [get] }
  # Owners of Pods that are not watched.
  - { apiGroups: [""], resources: [replicationcontrollers], verbs: [get] }
  - { apiGroups: [apps], resources: [replicasets], verbs: [get] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: softlanding
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: softlanding }
subjects:
  - { kind: ServiceAccount, name: softlanding, namespace: softlanding-system }
