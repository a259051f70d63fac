apiVersion: 1
providers:
  - name: couplet
    type: file
    options:
      path: /etc/grafana/dashboards
