"""`python -m pep_models` is the command `pep-models`."""

from pep_models.cli.app import main

if __name__ == "__main__":
    main()
