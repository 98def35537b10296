"""From analogue voltages to readings: references, and tracking them across wordlines."""
