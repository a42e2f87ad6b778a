# The bucket must exist. For a server other than Amazon's, add AWS_ENDPOINT, and AWS_ALLOW_HTTP if it has no TLS.
apiVersion: v1
kind: ConfigMap
metadata:
  name: logsum-store
data:
  LOGSUM_STORE: s3://logsum/service
  AWS_REGION: us-east-1
---
# The parts that use the store run as this. To give them a role in place of keys, name it here, and leave STORE_KEY_ID
# and STORE_SECRET out of the secret logsum-passwords.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: logsum-store
  # annotations: {eks.amazonaws.com/role-arn: "arn:aws:iam::ACCOUNT:role/ROLE"}
