# TLS for dask. The scheduler, every worker and Tatra itself read it through DASK_CONFIG.
distributed:
  comm:
    require-encryption: true
    tls:
      ca-file: /etc/tatra/tls/ca.pem
      scheduler: &keys
        cert: /etc/tatra/tls/cert.pem
        key: /etc/tatra/tls/key.pem
      worker: *keys
      client: *keys
