# Migrates before the application starts. Every replica runs the init container; the database's
# lock lets one of them apply each file.
#
#   kubectl create configmap app-migrations --from-file=migrations/
#   kubectl create secret generic app-database --from-literal=url=postgresql://app:secret@db/app
#   kubectl apply -f kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  replicas: 3
  selector:
    matchLabels: { app: app }
  template:
    metadata:
      labels: { app: app }
    spec:
      initContainers:
        - name: migrate
          image: registry.example.com/mutastructura:0.1.0
          args: [migrate, --strict, --allow-newer]
          env:
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: { name: app-database, key: url }
          volumeMounts:
            - { name: migrations, mountPath: /migrations, readOnly: true }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
      volumes:
        - name: migrations
          configMap: { name: app-migrations }
