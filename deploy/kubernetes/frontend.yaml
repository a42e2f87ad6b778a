apiVersion: apps/v1
kind: Deployment
metadata:
  name: frontend
spec:
  replicas: 2
  selector:
    matchLabels: {app: frontend}
  template:
    metadata:
      labels: {app: frontend}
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
        - name: frontend
          image: logsum
          args: [frontend]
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
            - {name: LOGSUM_HOST, value: 0.0.0.0}
            - {name: LOGSUM_PORT, value: "50051"}
            - {name: LOGSUM_WEB_PORT, value: "8443"}
            - {name: LOGSUM_METRICS_PORT, value: "9090"}
            - {name: LOGSUM_TLS_CERT, value: /run/logsum/tls/tls.crt}
            - {name: LOGSUM_TLS_KEY, value: /run/logsum/tls/tls.key}
            - {name: LOGSUM_TOKENS, value: /var/lib/logsum/tokens.json}
            - {name: LOGSUM_DATA_PREFIXES, value: "s3://logsum/shared"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: web, containerPort: 8443}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
            failureThreshold: 12
          # Not /readyz: on a full disk, or with no broker, users must still reach their results and see the cause.
          readinessProbe:
            httpGet: {path: /readyz/store, port: metrics}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /run/logsum/tls, readOnly: true}
            - {name: tokens, mountPath: /var/lib/logsum, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: logsum-tls}
        - name: tokens
          secret: {secretName: logsum-tokens}
---
apiVersion: v1
kind: Service
metadata:
  name: frontend
spec:
  selector: {app: frontend}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: web, port: 8443, targetPort: web}
