# The same dependencies as pyproject.toml, with conda-forge's own cyipopt. See docs/install.md.
name: pyomo-gas
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - click>=8.2
  - coolprop>=6.6
  - cyipopt>=1.5
  - lazy-loader>=0.4
  - matplotlib-base>=3.8
  - networkx>=3.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pint>=0.24
  - plotly>=6.0
  - pyarrow>=16
  - pyomo>=6.11
  - rich>=13.7
  - scipy>=1.13
  - hypothesis
  - pytest
  - pytest-xdist
  - pip
  - pip:
      - idaes-pse>=2.13
      - pounce-solver>=0.13,<0.14
      - pyaga8>=0.1.16
      - dask[distributed]>=2025.1
      - pandapipes>=0.16
      - playwright
