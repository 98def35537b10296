"""Finite fields, and the Reed-Solomon, BCH and LDPC codes that flashsim's codes build on."""
