# The author says that two Pods can share the volume, and sets a sleep that is too short for the load balancer.
apiVersion: apps/v1
kind: Deployment
metadata: { name: web, namespace: shop, annotations: { softlanding.dev/drain: "15" } }
spec:
  replicas: 1
  selector: { matchLabels: { app: web, v: web } }
  template:
    metadata: { labels: { app: web, v: web } }
    spec:
      volumes: [{ name: d, persistentVolumeClaim: { claimName: d } }]
      containers:
        [
          {
            name: app,
            image: "shop/web:1",
            ports: [{ name: http, containerPort: 8080 }],
            volumeMounts: [{ name: d, mountPath: /d }],
          },
        ]
---
apiVersion: v1
kind: Service
metadata:
  { name: web, namespace: shop, annotations: { service.beta.kubernetes.io/aws-load-balancer-nlb-target-type: ip } }
spec: { selector: { app: web }, ports: [{ port: 80, targetPort: 8080 }], type: LoadBalancer }
