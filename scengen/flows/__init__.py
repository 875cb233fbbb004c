"""Everything that uses Prefect: the driver, its server and the scheduled deployment.

Prefect reads its settings when it loads, and by default reports to its makers, so that is turned off here first.
"""

import os

SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}

for _name, _value in SETTINGS.items():
    os.environ.setdefault(_name, _value)
