apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: couplet
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: couplet
  # Egress has no rule, because the server opens no connection.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              couplet-client: "true"
      ports:
        - port: grpc
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: metrics
