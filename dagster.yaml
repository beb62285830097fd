# For `dagster dev` in this checkout: no telemetry, and the same history of runs as `rynok ui` shows.
telemetry:
  enabled: false
nux:
  enabled: false
storage:
  custom:
    module: pipelines.instance
    class: MarketStorage
    config:
      market:
        env: RYNOK_MARKET
