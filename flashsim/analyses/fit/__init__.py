"""`flashsim fit`: from a chip's measurements to a preset, and how far it can be trusted."""
