apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: couplet
  labels:
    app.kubernetes.io/name: couplet
spec:
  # The alerts and the dashboard look for job="couplet", whatever the Service is renamed to.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      app.kubernetes.io/name: couplet
  endpoints:
    - port: metrics
      interval: 15s
