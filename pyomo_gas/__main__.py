"""`python -m pyomo_gas` is the `pyomo-gas` command."""

from pyomo_gas.cli.main import run

if __name__ == "__main__":
    run()
