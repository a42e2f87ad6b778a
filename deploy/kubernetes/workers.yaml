apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: worker}
  template:
    metadata:
      labels: {app: worker}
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
        - name: worker
          image: logsum
          args: [worker]
          envFrom:
            - configMapRef: {name: logsum-store}
          env:
            - name: AWS_ACCESS_KEY_ID
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_KEY_ID, optional: true}
            - name: AWS_SECRET_ACCESS_KEY
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_SECRET, optional: true}
            - name: BROKER_PASSWORD
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: BROKER_PASSWORD}
            - {name: LOGSUM_BROKER, value: "redis://:$(BROKER_PASSWORD)@broker:6379/0"}
            - {name: LOGSUM_DASK_SCHEDULER, value: "dask-scheduler:8786"}
            - {name: LOGSUM_DASK_KEY, value: /run/logsum/dask/dask.pem}
            - name: LOGSUM_CORES
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          readinessProbe:
            exec:
              command: [python, -m, logsum_workers.probe]
            periodSeconds: 30
            timeoutSeconds: 20
          livenessProbe:
            exec:
              command: [python, -m, logsum_workers.probe]
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 20
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 6Gi}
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
# Batch work cannot fill this one, so an interactive job starts at once.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: interactive-worker
spec:
  replicas: 1
  selector:
    matchLabels: {app: interactive-worker}
  template:
    metadata:
      labels: {app: interactive-worker}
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
        - name: interactive-worker
          image: logsum
          args: [worker]
          envFrom:
            - configMapRef: {name: logsum-store}
          env:
            - name: AWS_ACCESS_KEY_ID
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_KEY_ID, optional: true}
            - name: AWS_SECRET_ACCESS_KEY
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: STORE_SECRET, optional: true}
            - name: BROKER_PASSWORD
              valueFrom:
                secretKeyRef: {name: logsum-passwords, key: BROKER_PASSWORD}
            - {name: LOGSUM_BROKER, value: "redis://:$(BROKER_PASSWORD)@broker:6379/0"}
            - {name: LOGSUM_DASK_SCHEDULER, value: "dask-scheduler:8786"}
            - {name: LOGSUM_DASK_KEY, value: /run/logsum/dask/dask.pem}
            - name: LOGSUM_CORES
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
            - {name: LOGSUM_QUEUES, value: interactive}
            - {name: LOGSUM_SLOTS, value: "1"}
          readinessProbe:
            exec:
              command: [python, -m, logsum_workers.probe]
            periodSeconds: 30
            timeoutSeconds: 20
          livenessProbe:
            exec:
              command: [python, -m, logsum_workers.probe]
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 20
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 3Gi}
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
