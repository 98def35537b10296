"""`python -m flashsim`."""

from flashsim.cli import main

if __name__ == "__main__":
    main()
