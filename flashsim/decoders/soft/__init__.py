"""Decoding to the likeliest codeword under the cell law."""

from flashsim.decoders.soft.decoder import Soft

__all__ = ["Soft"]
