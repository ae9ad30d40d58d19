# A Service names a native sidecar's port. Check it with --kubernetes-version 1.31.
apiVersion: apps/v1
kind: Deployment
metadata: { name: wiki, namespace: shop }
spec:
  replicas: 2
  selector: { matchLabels: { app: wiki } }
  template:
    metadata: { labels: { app: wiki } }
    spec:
      initContainers:
        - {
            name: gate,
            image: "registry.example/gate:1",
            restartPolicy: Always,
            ports: [{ name: gate, containerPort: 4180 }],
          }
      containers:
        - { name: wiki, image: "registry.example/wiki:5", ports: [{ name: http, containerPort: 3000 }] }
---
apiVersion: v1
kind: Service
metadata: { name: wiki, namespace: shop }
spec:
  selector: { app: wiki }
  ports: [{ port: 80, targetPort: gate }]
