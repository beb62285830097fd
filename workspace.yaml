# RYNOK_MARKET=FOLDER dagster dev -w workspace.yaml
load_from:
  - python_module:
      module_name: pipelines.workspace
      location_name: rynok
