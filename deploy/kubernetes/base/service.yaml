# Headless, because a cluster IP would pin each client's one connection to one pod. Clients dial
# dns:///couplet:50051 and take turns among the pods.
apiVersion: v1
kind: Service
metadata:
  name: couplet
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: couplet
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
    - name: metrics
      port: 9464
      targetPort: metrics
