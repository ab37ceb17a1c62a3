"""Writes the same trajectories in each format, for main.ts to read: write_files.py FOLDER CASES.

A case is 101 frames of 512 float32 points, or 0.2 MB. The text table holds a twentieth of the cases.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
import safetensors.numpy
import torch
import xarray as xr

folder, cases = Path(sys.argv[1]), int(sys.argv[2])
t, x = np.arange(101) / 100, np.arange(512) / 512
phase = (np.arange(cases)[:, None] + t).astype("f4")
u = np.sin(phase[:, :, None] + (2 * np.pi * x).astype("f4"))
data = xr.Dataset({"u": (("case", "t", "x"), u)}, {"t": t, "x": x})

(folder / "npy_files").mkdir(parents=True)
(folder / "hdf5_files").mkdir()
np.save(folder / "plain.npy", u[:, :, None])
data.to_netcdf(folder / "classic.nc", format="NETCDF3_64BIT")
chunks = (4, 101, 512)
data.to_zarr(folder / "blosc2.zarr", zarr_format=2, encoding={"u": {"chunks": chunks}})
sharded = {"u": {"chunks": chunks, "shards": (100, 101, 512)}}
data.to_zarr(folder / "sharded3.zarr", zarr_format=3, encoding=sharded, consolidated=False)
with h5py.File(folder / "lzf.h5", "w") as file:
    file.create_dataset("u", data=u, chunks=chunks, compression="lzf", shuffle=True)
torch.save({"u": torch.from_numpy(u)}, folder / "dictionary.pt")
safetensors.numpy.save_file({"u": u}, folder / "data.safetensors")
for case in range(cases):
    np.save(folder / "npy_files" / f"case_{case}.npy", u[case])
    with h5py.File(folder / "hdf5_files" / f"case_{case}.h5", "w") as file:
        file.update(u=u[case], t=t, x=x)
data.isel(case=slice(cases // 20)).to_dataframe().to_csv(folder / "points.csv")
