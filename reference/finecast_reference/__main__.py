"""`python -m finecast_reference [GROUP]...` records R's answers as fixtures."""

from finecast_reference.cli import record

if __name__ == "__main__":
    record()
