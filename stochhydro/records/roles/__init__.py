"""What each column holds: flow, level, rain, flag or station."""
