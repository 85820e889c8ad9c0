# The dependencies of pyproject.toml, for conda. A test keeps the two in step.
name: avem
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - h5netcdf>=1.6
  - h5py>=3.11
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - pyamg>=5.2
  - pydantic>=2.9
  - pyyaml>=6.0
  - scipy>=1.13
  - shapely>=2.0
  - snakemake-minimal>=9.27,<10
  - snakemake-executor-plugin-cluster-generic>=1.0.9
  - snakemake-executor-plugin-slurm>=2.8
  - xarray>=2024.10
  - pip
  - pip:
      - pythoncdt>=2.0.2
