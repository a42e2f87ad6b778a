apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: logsum
resources: [store.yaml, broker.yaml, frontend.yaml, workers.yaml, dask.yaml, network.yaml]
images:
  - {name: logsum, newName: logsum, newTag: latest}  # name the image that you pushed
