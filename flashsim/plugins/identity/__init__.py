"""What a class's counts are stored under, and how the very same class reaches a worker."""
