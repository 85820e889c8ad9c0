# The dependencies of pyproject.toml, for conda. A test keeps the two in step.
name: avem
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3.2
  - filelock>=3.16
  - h5netcdf>=1.6
  - h5py>=3.11
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numba>=0.64
  - numpy>=2.4.5
  - packaging>=24.1
  - pandas>=2.3.3
  - pillow>=10.1
  - platformdirs>=4.3
  - pyamg>=5.2
  - pydantic>=2.11
  - pylatexenc>=2.10
  - pyyaml>=6.0.3
  - rich>=13.7
  - ruamel.yaml>=0.18.6
  - scipy>=1.15
  - shapely>=2.0.6
  - snakemake-minimal>=9.27,<10
  - snakemake-executor-plugin-cluster-generic>=1.0.9
  - snakemake-executor-plugin-slurm>=2.8
  - wheel>=0.46.3
  - xarray>=2025.8
  - pip
  - pip:
      - pythoncdt>=2.0.2
