"""What every layer shares: errors, array types, parameters and the kernel decorator."""
