"""``python -m impactlib``."""

from impactlib.cli import main

if __name__ == "__main__":
    main()
