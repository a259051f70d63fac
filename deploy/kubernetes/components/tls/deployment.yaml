apiVersion: apps/v1
kind: Deployment
metadata:
  name: couplet
spec:
  template:
    spec:
      containers:
        - name: server
          env:
            - name: COUPLET_ALLOW_INSECURE
              $patch: delete
            - name: COUPLET_TLS_CERT
              value: /etc/couplet/tls/tls.crt
            - name: COUPLET_TLS_KEY
              value: /etc/couplet/tls/tls.key
            - name: COUPLET_TOKEN_FILE
              value: /etc/couplet/tokens/tokens
          # Whole folders: a subPath mount would never see a renewed secret.
          volumeMounts:
            - name: tls
              mountPath: /etc/couplet/tls
              readOnly: true
            - name: tokens
              mountPath: /etc/couplet/tokens
              readOnly: true
      volumes:
        - name: tls
          secret:
            secretName: couplet-tls
            defaultMode: 0440
        - name: tokens
          secret:
            secretName: couplet-tokens
            defaultMode: 0440
