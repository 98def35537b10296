"""The densest code that meets a target."""
