# For the jobs that call R's bayesreg. Snakemake then runs bayesreg.post-deploy.sh, which adds
# that package.
channels: [conda-forge]
dependencies:
  - r-base >=4.2
  - r-doparallel
  - r-foreach
  - r-rcpp
  - cxx-compiler  # bayesreg needs pgdraw, which is built from source
  # What a fitting job imports.
  - python >=3.11,<3.15
  - llvmlite >=0.45
  - numba >=0.62
  - numpy >=2.0
  - pandas >=2.2.3
  - pyarrow >=16
  - scipy >=1.13
  - pip
  - pip:
      - snakemake>=9.27,<10
