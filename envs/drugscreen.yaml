# conda env create -f envs/drugscreen.yaml; a checkout then runs without being installed.
name: drugscreen
channels: [conda-forge]
dependencies:
  - python >=3.11,<3.15
  - curl
  - filelock >=3.24
  - geoparse >=2.0.4
  - jinja2 >=3.1
  - llvmlite >=0.45
  - matplotlib-base >=3.9
  - numba >=0.62
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2.3
  - plotly >=6
  - pyarrow >=16
  - pydantic >=2.11
  - pyyaml >=6
  - rich >=13.7
  - scikit-learn >=1.7
  - scipy >=1.13
  - six >=1.16
  - tqdm >=4.66
  - xlsxwriter >=3.1
  - xlwt >=1.3
  - pip
  # conda-forge lacks these, or has them too old.
  - pip:
      - python-calamine>=0.12
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.2
