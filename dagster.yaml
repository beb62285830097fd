# For `dagster dev` in this checkout. `rynok ui` keeps its own instance in the market folder.
telemetry:
  enabled: false
nux:
  enabled: false
