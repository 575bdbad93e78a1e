# Loads one range of time beside the live workers. A pod that is started again resumes where the last one was.
apiVersion: batch/v1
kind: Job
metadata:
  name: weir-orders-2025-01
spec:
  backoffLimit: 6
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      # The config or the command line is wrong, which no retry mends.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: weir
          image: registry.example.com/weir:0.1.0
          # After SIGTERM Weir exits with 0, so an evicted pod would complete the Job with the range half loaded.
          command: [sh, -c, 'trap "exit 143" TERM; weir "$@" & wait $!', weir]
          args: [run, /etc/weir/pipeline.yaml, --once, --from, "2025-01-01", --until, "2025-02-01"]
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
