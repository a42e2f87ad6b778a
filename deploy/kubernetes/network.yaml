# From outside the namespace, only the front end and the metrics can be reached.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: logsum
spec:
  podSelector:
    matchExpressions:
      - key: app
        operator: In
        values: [frontend, worker, interactive-worker, dask-scheduler, dask-worker, broker]
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
    - ports:
        - port: 50051
        - port: 8443
        - port: 9090
