"""Where released copies of `flows/month_end.py` import the flow from. It lives in `scengen.flows`."""
