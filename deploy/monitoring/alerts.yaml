# A Prometheus rule file. docs/runbook.md has a section for each alert.
groups:
  - name: softlanding
    rules:
      - alert: SoftlandingDown
        # patrol is no replica, whichever job scrapes it.
        expr: absent(up{job=~".*softlanding.*"} == 1 unless on (job, instance) softlanding_patrol_policy_valid)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No softlanding replica is up.
          runbook: docs/runbook.md#softlandingdown
      - alert: SoftlandingFailingOpen
        # The API server's series starts at its first failure, which increase() alone would miss.
        expr: |
          sum by (name) (
            increase(apiserver_admission_webhook_fail_open_count{name=~".*[.]softlanding[.]dev"}[10m]) > 0
            or (
              apiserver_admission_webhook_fail_open_count{name=~".*[.]softlanding[.]dev"} > 0
              unless apiserver_admission_webhook_fail_open_count offset 10m
            )
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The API server admitted objects without an answer from {{ $labels.name }}.
          runbook: docs/runbook.md#softlandingfailingopen
      - alert: SoftlandingSlow
        # Evictions are left out, since a drainer that retries at once is slowed down on purpose.
        expr: |
          histogram_quantile(0.99,
            sum by (webhook, le) (rate(softlanding_review_duration_seconds_bucket{webhook!="evict"}[5m]))
          ) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One review in a hundred on /{{ $labels.webhook }} takes over half a second.
          runbook: docs/runbook.md#softlandingslow
      - alert: SoftlandingErrors
        expr: sum(increase(softlanding_findings_total{rule="internal"}[10m])) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: softlanding admitted objects that it could not judge in full.
          runbook: docs/runbook.md#softlandingerrors
      - alert: SoftlandingCertificateExpiring
        expr: min(softlanding_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The certificate that softlanding serves expires in less than 14 days.
          runbook: docs/runbook.md#softlandingcertificateexpiring
      - alert: SoftlandingViewStale
        expr: max by (kind) (time() - softlanding_cache_current_timestamp_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A replica has heard nothing of {{ $labels.kind }} objects for over five minutes.
          runbook: docs/runbook.md#softlandingviewstale
      - alert: SoftlandingPolicyInvalid
        expr: min(softlanding_policy_valid or softlanding_patrol_policy_valid) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The policy file is bad. The last good one is in use, and a new replica would not start.
          runbook: docs/runbook.md#softlandingpolicyinvalid
      - alert: SoftlandingStrandedPod
        expr: sum by (namespace) (softlanding_patrol_findings{rule="stranded-pod"}) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A Pod in {{ $labels.namespace }} has never been Ready under a probe that softlanding added.
          runbook: docs/runbook.md#softlandingstrandedpod
      - alert: SoftlandingServiceOutage
        # The seconds are counted as they pass, so this covers an outage that is still going on.
        expr: sum by (namespace) (increase(softlanding_patrol_outage_seconds_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A Service in {{ $labels.namespace }} had no Ready endpoint in the last ten minutes.
          runbook: docs/runbook.md#softlandingserviceoutage
      - alert: SoftlandingBadEndings
        expr: |
          sum by (namespace, outcome) (
            increase(softlanding_patrol_terminations_total{outcome=~"hook-failed|killed|early"}[30m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: Pods in {{ $labels.namespace }} ended as {{ $labels.outcome }}, and probably lost requests or work.
          runbook: docs/runbook.md#softlandingbadendings
      - alert: SoftlandingPatrolStalled
        # The range notices a patrol that has gone, and forgets one that was turned off.
        expr: |
          time() - max(max_over_time(softlanding_patrol_last_round_timestamp_seconds[6h])) > 900
          or max(up{job=~".*softlanding-patrol.*"}) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: patrol is not finishing its rounds, so its findings are out of date.
          runbook: docs/runbook.md#softlandingpatrolstalled
      - alert: SoftlandingPodLeftDetached
        # Patrol's series remains when the webhook has gone, which is when nothing cleans up.
        expr: max(softlanding_detached_pods_overdue or softlanding_patrol_left_detached) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A Pod that replace-first detached from its ReplicaSet has been neither evicted nor given back.
          runbook: docs/runbook.md#softlandingpodleftdetached
