import sys

from priorpath.app.cli import main

if __name__ == "__main__":
    sys.exit(main())
