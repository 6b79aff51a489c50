# For conda and Binder. tests/test_packaging.py keeps this in step with pyproject.toml.
name: mtcore
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - dask>=2024.8
  - distributed>=2024.8
  - h5netcdf>=1.3
  - h5py>=3.11
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jupyter_client>=8.6
  - jupyter_core>=5.7
  - jupyterlab>=4.2
  - loky>=3.4
  - matplotlib>=3.10
  - nbformat>=5.10
  - numba>=0.60
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - python-calamine>=0.4
  - scipy>=1.13
  - tqdm>=4.66
  - xarray>=2025.11
  - pip
  - pip:
      - -e .
