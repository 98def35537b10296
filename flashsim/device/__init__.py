"""A page of flash cells and the mechanisms that move their voltages. Knows volts, never codes."""
