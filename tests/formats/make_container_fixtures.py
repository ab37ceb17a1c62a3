"""Writes tests/formats/fixtures/containers with xarray, zarr, netCDF4, h5py, SciPy, safetensors and PyTorch.

It also needs hdf5plugin. Every `u` holds `waves()`, and every array in a `codecs` archive holds `ramps()`.
tests/formats/containers_test.ts computes both again.
"""

import shutil
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import hdf5plugin
import netCDF4
import numcodecs
import numpy as np
import safetensors.numpy
import torch
import xarray as xr
import zarr
from make_fixtures import T, X, waves
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, ShardingCodec, TransposeCodec

FOLDER = Path(__file__).parent / "fixtures" / "containers"
U = waves()
# Every value of U is a whole number of quarters above -20, so this packing loses nothing.
PACKING = {"dtype": "i2", "scale_factor": 0.25, "add_offset": -20.0, "_FillValue": -32767}


def ramps() -> np.ndarray:
    """[4, 50, 41]. It repeats at near and far distances, so that compressors use every instruction."""
    index = np.arange(4 * 50 * 41)
    return (index % 1500 * (index % 1500) % 251 * (index % 700 < 400) + 2).reshape(4, 50, 41)


def dataset() -> xr.Dataset:
    coordinates = {"time": ("time", T, {"units": "s"}), "x": X}
    return xr.Dataset({"u": (("sample", "time", "x"), U, {"units": "m/s"})}, coordinates, {"nu": 0.02})


def stated_dataset() -> tuple[xr.Dataset, dict[str, Any]]:
    """Packed values, three marks for one missing value, and coordinates that are text."""
    data = dataset().rename(u="packed")
    gap = data.packed.where(np.arange(U.size).reshape(U.shape) != 37)
    data = data.assign(packed_gap=gap, filled=gap, marked=gap)
    data["fields"] = xr.DataArray(U[:, 0], {"variable": ["v", "u"], "x": X}, ("variable", "x"))
    marks: dict[str, dict[str, Any]] = {
        "filled": {"_FillValue": -9999.0},
        "marked": {"dtype": "f4", "missing_value": 1e20, "_FillValue": None},
    }
    return data, {"packed": PACKING, "packed_gap": PACKING, **marks}


def zipped(folder: Path, name: str) -> None:
    """Many small files as one. This is how people send a store to each other."""
    shutil.make_archive(str(FOLDER / name), "zip", folder.parent, folder.name)


def xarray_files(scratch: Path) -> None:
    dataset().to_netcdf(FOLDER / "xarray.nc")
    dataset().to_netcdf(FOLDER / "scipy.nc", engine="scipy")
    by_time = dataset().transpose("time", ...)
    by_time.to_netcdf(FOLDER / "records.nc", format="NETCDF3_CLASSIC", unlimited_dims=["time"])
    stated, encoding = stated_dataset()
    stated.to_netcdf(FOLDER / "stated.nc", encoding=encoding)
    stated.to_netcdf(FOLDER / "stated-classic.nc", engine="scipy", encoding=encoding)
    for version in (2, 3):
        dataset().to_zarr(FOLDER / f"xarray{version}.zarr", zarr_format=version, consolidated=False)
        stated.to_zarr(scratch / f"{version}.zarr", zarr_format=version, encoding=encoding)
        zipped(scratch / f"{version}.zarr", f"stated{version}.zarr")


def netcdf_files() -> None:
    # A lone variable along the record dimension is not padded.
    with netCDF4.Dataset(FOLDER / "version5.nc", "w", format="NETCDF3_64BIT_DATA") as file:
        file.createDimension("time", None)
        file.createDimension("x", 15)
        file.createVariable("u", "u1", ("time", "x"))[:] = U[0, :, :15]
    for name, kind in {"unfinished.nc": "NETCDF4", "unfinished-classic.nc": "NETCDF3_CLASSIC"}.items():
        with netCDF4.Dataset(FOLDER / name, "w", format=kind) as file:
            for dimension, size in zip(("sample", "time", "x"), U.shape, strict=True):
                file.createDimension(dimension, size)
            file.createVariable("u", "f4", ("sample", "time", "x"))[0] = U[0]


def zarr_codecs() -> None:
    with zarr.storage.ZipStore(FOLDER / "codecs2.zarr.zip", mode="w") as store:
        group = zarr.create_group(store, zarr_format=2)

        def add(name: str, dtype: str = "<f4", **options: Any) -> None:
            options.setdefault("chunks", (4, 50, 41))
            group.create_array(name, data=ramps().astype(dtype), **options)

        for compressor in ["lz4", "lz4hc", "blosclz", "zlib", "zstd"]:
            for shuffle in range(3):
                add(f"{compressor}{shuffle}", compressors=numcodecs.Blosc(compressor, 9, shuffle))
        add("far_matches", "<f8", compressors=numcodecs.Blosc("blosclz", 9, 0))
        add("blocks", compressors=numcodecs.Blosc("zstd", 5, 2, blocksize=8192), chunks=(3, 50, 41))
        for codec in [numcodecs.Zlib(), numcodecs.GZip(), numcodecs.Zstd(), numcodecs.LZ4()]:
            add(codec.codec_id, compressors=codec)
        add("fortran", ">i2", order="F", chunks=(3, 32, 32), filters=[numcodecs.Shuffle(2)])
        add("nested", "<c8", chunks=(2, 50, 41), chunk_key_encoding={"name": "v2", "separator": "/"})
        add("refused/lzma", compressors=numcodecs.LZMA())
        add("refused/delta", filters=[numcodecs.Delta("<f4")])
    with zarr.storage.ZipStore(FOLDER / "codecs3.zarr.zip", mode="w") as store:
        group = zarr.create_group(store)
        add("zstd", "<f2", chunks=(3, 32, 32))
        add("plain", "u1", compressors=None, chunk_key_encoding={"name": "v2"})
        add("blosc", "<f8", compressors=BloscCodec(shuffle="bitshuffle"))
        add("checked", "i4", serializer=BytesCodec(endian="big"), compressors=[GzipCodec(), Crc32cCodec()])
        add("transposed", filters=[TransposeCodec(order=(1, 2, 0))], chunks=(3, 32, 41))
        add("sharded", chunks=(1, 25, 32), shards=(3, 50, 64))
        table_first = ShardingCodec(chunk_shape=(2, 25, 41), index_location="start")
        add("table_first", "u1", serializer=table_first, compressors=None)
        for name, fill in {"unfinished/zeros": 0, "unfinished/marked": -1}.items():
            group.create_array(name, shape=U.shape, dtype="f4", chunks=(1, 5, 16), fill_value=fill)[0] = U[0]


def hdf5_files() -> None:
    with h5py.File(FOLDER / "filters.h5", "w", libver="latest") as file:
        for name in ["Blosc", "Blosc2", "Zstd", "LZ4", "BZip2", "Bitshuffle"]:
            file.create_dataset(name, data=U, **getattr(hdf5plugin, name)())
        file.create_dataset("LZF", data=U, compression="lzf", shuffle=True)
        file.create_dataset("refused/ZFP", data=U, **hdf5plugin.Zfp(reversible=True))
        file.create_dataset("unfinished", U.shape, ">f4", fillvalue=-9999, track_order=True)[0] = U[0]
    # Labels and scales as Dedalus attaches them: the time axis has several.
    with h5py.File(FOLDER / "scales.h5", "w") as file:
        u = file.create_dataset("tasks/u", data=U[0])
        for axis, name, values in [(0, "wall_time", T + 9), (0, "sim_time", T), (1, "x", X)]:
            scale = file.create_dataset(f"scales/{name}_hash", data=values)
            scale.make_scale(name)
            u.dims[axis].attach_scale(scale)
        u.dims[0].label = "t"
        u.attrs.update(constant=[False, True], names=["a", "é"], half=np.float16(1))
        file["tasks"].attrs.update(varying=True, kind=np.bytes_("grid"))
        unfinished = file.create_dataset("unfinished", U.shape, "f8", fillvalue=-9999)
        unfinished[0] = U[0]
        unfinished.attrs.update({f"padding{i}": i for i in range(20)})


def tensor_files() -> None:
    u = torch.tensor(U, dtype=torch.float32)
    torch.save(u, FOLDER / "tensor.pt")
    beside = {"x": X, "t": list(map(float, T)), "nu": np.float64(0.02), "mask": u > 60, "solver": "etdrk4"}
    # A view whose storage has another order of axes, and more values than it shows.
    view = torch.cat([u, -u], dim=2).permute(2, 0, 1).contiguous()[:16].permute(1, 2, 0)
    torch.save({"u": view, **beside}, FOLDER / "dictionary.pt")
    torch.save({"u": u + 1e-6j, **beside}, FOLDER / "legacy.pt", _use_new_zipfile_serialization=False)
    torch.save({"u": np.asfortranarray(U), **beside}, FOLDER / "numpy.pt")
    torch.save({"u": U, **beside}, FOLDER / "numpy5.pt", pickle_protocol=5)
    torch.save(u[0, 0].expand(3, 16), FOLDER / "expanded.pt")
    arrays = {"u": U.astype("f4"), "x": X, "t": T, "mask": U > 60}
    safetensors.numpy.save_file(arrays, FOLDER / "data.safetensors", {"nu": "0.02", "solver": "etdrk4"})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    with TemporaryDirectory() as scratch:
        xarray_files(Path(scratch))
    for write in [netcdf_files, zarr_codecs, hdf5_files, tensor_files]:
        write()
