"""The third stage: data powers, as shares of an RRH's budget. K x M in the downlink, and K in the uplink."""
