"""Finding, identifying, building and checking users' classes."""
