"""The bedside monitor: a live signal through the core, to a page, alarms and a recording."""
