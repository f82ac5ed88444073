# A whole configuration for a Prometheus beside the daemon. To add flowcast to yours, copy the job and the rules.
rule_files:
  - rules.yml

scrape_configs:
  - job_name: flowcast
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9570"]
    # For a daemon with --http-token and TLS:
    # scheme: https
    # authorization: {credentials_file: /etc/prometheus/flowcast.token}
