"""The far tail of LDPC codes: the waterfall, and the error floor."""
