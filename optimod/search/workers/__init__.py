"""Spreads work over local processes or a dask cluster. Start reading at `pool.py`."""
