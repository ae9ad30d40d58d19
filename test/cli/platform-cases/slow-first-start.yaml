# A database whose liveness probe allows about a minute, and whose first start needs three.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: sql, namespace: shop }
spec:
  replicas: 1
  serviceName: sql
  selector: { matchLabels: { app: sql } }
  template:
    metadata: { labels: { app: sql } }
    spec:
      containers:
        - name: sql
          image: registry.example/mysql:5.7
          ports: [{ name: mysql, containerPort: 3306 }]
          livenessProbe:
            { exec: { command: [mysqladmin, ping] }, initialDelaySeconds: 30, periodSeconds: 10, failureThreshold: 3 }
          readinessProbe: { exec: { command: [mysql, -e, "select 1"] }, initialDelaySeconds: 30 }
          volumeMounts: [{ name: data, mountPath: /var/lib/mysql }]
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 5Gi } } }
---
apiVersion: v1
kind: Service
metadata: { name: sql, namespace: shop }
spec:
  selector: { app: sql }
  ports: [{ name: mysql, port: 3306 }]
