"""Low-density parity-check codes: their matrices, an encoder, and belief propagation."""
