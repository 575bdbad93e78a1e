# A group of workers, which share the topic's partitions. More replicas than partitions only stand by.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: weir-orders
spec:
  replicas: 3
  selector:
    matchLabels: { app: weir-orders }
  template:
    metadata:
      labels: { app: weir-orders }
    spec:
      # On SIGTERM a worker commits what it has read, and leaves the group. Being killed first loses nothing either.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: weir
          image: registry.example.com/weir:0.1.0
          args: [run, /etc/weir/pipeline.yaml, --monitor, "0.0.0.0:9464"]
          ports:
            - { name: monitor, containerPort: 9464 }
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: monitor }
            timeoutSeconds: 5
            failureThreshold: 6
          # Holds a rollout back while the new workers cannot reach the source or a sink.
          readinessProbe:
            httpGet: { path: /readyz, port: monitor }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 384Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/weir, readOnly: true }
            - { name: secrets, mountPath: /run/secrets/weir, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: config, configMap: { name: weir-orders } }
        - { name: secrets, secret: { secretName: weir-orders, defaultMode: 288 } } # 0440
        - { name: tmp, emptyDir: {} }
