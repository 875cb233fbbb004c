"""Users' deployments import the flow by this path, so it stays."""

from scengen.flows.driver import month_end

__all__ = ["month_end"]
