# The bucket must exist. For a server other than Amazon's, add AWS_ENDPOINT, and AWS_ALLOW_HTTP if it has no TLS.
apiVersion: v1
kind: ConfigMap
metadata:
  name: logsum-store
data:
  LOGSUM_STORE: s3://logsum/service
  AWS_REGION: us-east-1
