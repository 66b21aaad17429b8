"""`python -m loracube` is the command `loracube`."""

from loracube.cli.main import main

if __name__ == "__main__":
    main()
