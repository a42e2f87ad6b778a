apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}  # two at once would each have half of the workers
  selector:
    matchLabels: {app: dask-scheduler}
  template:
    metadata:
      labels: {app: dask-scheduler}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dask-scheduler
          image: logsum
          args: [dask-scheduler]
          env:
            - {name: LOGSUM_DASK_KEY, value: /run/logsum/dask/dask.pem}
            - {name: LOGSUM_HOST, value: 0.0.0.0}
            - {name: LOGSUM_PORT, value: "8786"}
            - {name: LOGSUM_METRICS_PORT, value: "9090"}
          ports:
            - {name: dask, containerPort: 8786}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            httpGet: {path: /health, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /health, port: metrics}
            timeoutSeconds: 10
            failureThreshold: 12
          readinessProbe:
            httpGet: {path: /health, port: metrics}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "1", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: dask, mountPath: /run/logsum/dask, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: dask
          secret: {secretName: logsum-dask}
---
apiVersion: v1
kind: Service
metadata:
  name: dask-scheduler
spec:
  selector: {app: dask-scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: dask-worker}
  template:
    metadata:
      labels: {app: dask-worker}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      serviceAccountName: logsum-store
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dask-worker
          image: logsum
          args: [dask-worker]
          envFrom:
            - configMapRef: {name: logsum-store}
          env:
            - name: AWS_ACCESS_KEY_ID
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_KEY_ID, optional: true}
            - name: AWS_SECRET_ACCESS_KEY
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_SECRET, optional: true}
            - {name: LOGSUM_DASK_SCHEDULER, value: "dask-scheduler:8786"}
            - {name: LOGSUM_DASK_KEY, value: /run/logsum/dask/dask.pem}
            - name: LOGSUM_CORES
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
            - {name: LOGSUM_HOST, value: 0.0.0.0}
            - {name: LOGSUM_METRICS_PORT, value: "9090"}
          ports:
            - {name: metrics, containerPort: 9090}
          startupProbe:
            httpGet: {path: /health, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /health, port: metrics}
            timeoutSeconds: 10
            failureThreshold: 12
          readinessProbe:
            httpGet: {path: /health, port: metrics}
            timeoutSeconds: 10
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "1", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: dask, mountPath: /run/logsum/dask, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: dask
          secret: {secretName: logsum-dask}
