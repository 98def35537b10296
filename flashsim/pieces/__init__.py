"""A channel and a decoder to hold in the hand: they take arrays, and check them."""
