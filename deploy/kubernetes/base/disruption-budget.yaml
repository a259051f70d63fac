apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: couplet
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: couplet
