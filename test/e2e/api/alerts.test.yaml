# For `promtool test rules`. Every alert is silent on a healthy series, and fires on a sick one.
rule_files: [../../../deploy/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: healthy
    interval: 1m
    input_series:
      - { series: 'up{job="softlanding", instance="a"}', values: 1x60 }
      - { series: 'up{job="softlanding", instance="b"}', values: 0x60 }
      - { series: 'apiserver_admission_webhook_fail_open_count{name="mutate.softlanding.dev"}', values: 3x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="mutate", le="0.001"}', values: 0+100x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="mutate", le="+Inf"}', values: 0+100x60 }
      # A drainer that retries a held eviction at once waits a second for each answer.
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="evict", le="1"}', values: 0x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="evict", le="2.5"}', values: 0+60x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="evict", le="+Inf"}', values: 0+60x60 }
      - { series: 'softlanding_findings_total{rule="internal", outcome="warn"}', values: 0x60 }
      - { series: softlanding_certificate_expiry_timestamp_seconds, values: 7776000x60 }
      - { series: 'softlanding_cache_current_timestamp_seconds{kind="Service"}', values: 0+60x60 }
      - { series: softlanding_policy_valid, values: 1x60 }
      # A Pod is overdue for a moment before each cleanup.
      - { series: softlanding_detached_pods_overdue, values: 0x35 1x2 0x21 }
      - { series: 'up{job="softlanding-patrol", instance="p"}', values: 1x60 }
      - { series: 'softlanding_patrol_findings{rule="missed-pod", namespace="shop"}', values: 1x60 }
      - { series: 'softlanding_patrol_outage_seconds_total{namespace="shop"}', values: 12x60 }
      - { series: 'softlanding_patrol_terminations_total{namespace="shop", outcome="killed"}', values: 2x60 }
      - { series: 'softlanding_patrol_terminations_total{namespace="shop", outcome="clean"}', values: 0+5x60 }
      - { series: 'softlanding_patrol_terminations_total{namespace="shop", outcome="unknown"}', values: 0+1x60 }
      # It restarts once, and begins again at 0.
      - { series: softlanding_patrol_last_round_timestamp_seconds, values: 0+60x25 0x11 2280+60x22 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 38m, exp_samples: [] }
      - { expr: ALERTS, eval_time: 40m, exp_samples: [] }
  - name: sick
    interval: 1m
    input_series:
      - { series: 'up{job="softlanding", instance="a"}', values: 0x60 }
      - { series: 'apiserver_admission_webhook_fail_open_count{name="mutate.softlanding.dev"}', values: 0+1x60 }
      - { series: 'apiserver_admission_webhook_fail_open_count{name="validate.softlanding.dev"}', values: _x35 1x25 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="validate", le="1"}', values: 0x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="validate", le="2.5"}', values: 0+100x60 }
      - { series: 'softlanding_review_duration_seconds_bucket{webhook="validate", le="+Inf"}', values: 0+100x60 }
      - { series: 'softlanding_findings_total{rule="internal", outcome="warn"}', values: 0+1x60 }
      - { series: softlanding_certificate_expiry_timestamp_seconds, values: 86400x60 }
      - { series: 'softlanding_cache_current_timestamp_seconds{kind="Service"}', values: 0x60 }
      - { series: softlanding_policy_valid, values: 0x60 }
      - { series: softlanding_detached_pods_overdue, values: 1x60 }
      # A patrol that is up does not hide that the webhook is down.
      - { series: 'up{job="softlanding-patrol", instance="p"}', values: 1x60 }
      - { series: 'softlanding_patrol_policy_valid{job="softlanding-patrol", instance="p"}', values: 1x60 }
      - { series: 'softlanding_patrol_findings{rule="stranded-pod", namespace="shop"}', values: 1x60 }
      - { series: softlanding_patrol_last_round_timestamp_seconds, values: 60x60 }
      - { series: 'softlanding_patrol_outage_seconds_total{namespace="shop"}', values: 0x35 13x24 }
      - { series: 'softlanding_patrol_terminations_total{namespace="shop", outcome="killed"}', values: 0x35 1x24 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="SoftlandingDown"}', value: 1 }
          - { labels: '{alertname="SoftlandingFailingOpen"}', value: 2 }
          - { labels: '{alertname="SoftlandingSlow"}', value: 1 }
          - { labels: '{alertname="SoftlandingErrors"}', value: 1 }
          - { labels: '{alertname="SoftlandingCertificateExpiring"}', value: 1 }
          - { labels: '{alertname="SoftlandingViewStale"}', value: 1 }
          - { labels: '{alertname="SoftlandingPolicyInvalid"}', value: 1 }
          - { labels: '{alertname="SoftlandingStrandedPod"}', value: 1 }
          - { labels: '{alertname="SoftlandingServiceOutage"}', value: 1 }
          - { labels: '{alertname="SoftlandingBadEndings"}', value: 1 }
          - { labels: '{alertname="SoftlandingPatrolStalled"}', value: 1 }
          - { labels: '{alertname="SoftlandingPodLeftDetached"}', value: 1 }
  - name: patrol has gone, and seven hours later counts as turned off
    interval: 1m
    input_series:
      - { series: softlanding_patrol_last_round_timestamp_seconds, values: 0+60x10 stale }
    promql_expr_test:
      - expr: count(ALERTS{alertname="SoftlandingPatrolStalled", alertstate="firing"})
        eval_time: 40m
        exp_samples: [{ labels: "{}", value: 1 }]
      - { expr: 'ALERTS{alertname="SoftlandingPatrolStalled"}', eval_time: 7h, exp_samples: [] }
  - name: a Pod stays detached after the webhook has gone
    interval: 1m
    input_series:
      - { series: 'softlanding_patrol_left_detached{namespace="shop"}', values: 1x60 }
    promql_expr_test:
      - expr: count(ALERTS{alertname="SoftlandingPodLeftDetached", alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: "{}", value: 1 }]
  - name: patrol has never come up
    interval: 1m
    input_series:
      - { series: 'up{job="softlanding-patrol", instance="p"}', values: 0x60 }
    promql_expr_test:
      - expr: count(ALERTS{alertname="SoftlandingPatrolStalled", alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: "{}", value: 1 }]
