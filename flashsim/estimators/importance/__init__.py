"""`estimator: rare`: importance sampling from a mixture whose density is known exactly."""
