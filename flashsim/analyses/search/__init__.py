"""The search for short, dense codes."""
