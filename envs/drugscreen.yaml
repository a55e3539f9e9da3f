# conda env create -f envs/drugscreen.yaml; a checkout then runs without being installed.
name: drugscreen
channels: [conda-forge]
dependencies:
  - python >=3.11,<3.15
  - geoparse >=2.0.4
  - jinja2 >=3.1
  - jsonschema >=4.18
  - llvmlite >=0.45
  - matplotlib-base >=3.9
  - numba >=0.62
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2.3
  - plotly >=6
  - pyarrow >=16
  - pyyaml >=6
  - requests >=2.32
  - rich >=13.7
  - scikit-learn >=1.7
  - scipy >=1.13
  - six >=1.16
  - tenacity >=8.3
  - tqdm >=4.66
  - urllib3 >=2
  - xlsxwriter >=3.1
  - xlwt >=1.3
  - pip
  # conda-forge lacks these, or has them too old.
  - pip:
      - python-calamine>=0.12
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.2
