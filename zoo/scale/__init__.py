"""Forecasting more series than the memory holds, on Dask.

`survey` settles how the source is read and draws a sample, to which one model is fitted. Dask then
shuffles whole series into partitions, and `task` forecasts each partition with that model. The
result is a Dask DataFrame (`lazy`) or a file (`running`).

Only `extra` may be imported where Dask is not installed.
"""
