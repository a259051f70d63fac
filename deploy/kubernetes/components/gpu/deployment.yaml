apiVersion: apps/v1
kind: Deployment
metadata:
  name: couplet
spec:
  # A spare GPU for an extra pod cannot be counted on.
  strategy:
    rollingUpdate:
      maxSurge: 0
      maxUnavailable: 1
  template:
    spec:
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
          effect: NoSchedule
      containers:
        - name: server
          image: couplet:0.1.0-cuda
          env:
            # A pod that cannot see its GPU then fails at start-up, instead of running on the CPU.
            - name: COUPLET_BACKEND
              value: cuda
          resources:
            requests:
              memory: 6Gi
            limits:
              memory: 6Gi
              nvidia.com/gpu: 1
