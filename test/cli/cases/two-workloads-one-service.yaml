# Two StatefulSets of one replica behind one Service.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: a, namespace: shop }
spec:
  replicas: 1
  selector: { matchLabels: { app: web, v: a } }
  template:
    metadata: { labels: { app: web, v: a } }
    spec:
      containers: [{ name: app, image: "shop/web:1", ports: [{ name: http, containerPort: 8080 }] }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: b, namespace: shop }
spec:
  replicas: 1
  selector: { matchLabels: { app: web, v: b } }
  template:
    metadata: { labels: { app: web, v: b } }
    spec:
      containers: [{ name: app, image: "shop/web:1", ports: [{ name: http, containerPort: 8080 }] }]
---
apiVersion: v1
kind: Service
metadata: { name: web, namespace: shop }
spec: { selector: { app: web }, ports: [{ port: 80, targetPort: 8080 }] }
