"""Has APEBench, The Well, PDEBench, Dedalus and xarray write tests/formats/fixtures/layouts themselves.

Last run with apebench 0.1.1, the-well 1.2.0, pdebench 0.1.0 and dedalus 3.0.5. APEBench and Dedalus solve
equations. The others store `wave`, which tests/formats/waves.ts computes again.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np

FOLDER = Path(__file__).parent / "fixtures" / "layouts"


def wave(cases: int, frames: int, fields: int, points: int, dims: int) -> np.ndarray:
    """[case, time, field, x, y] in whole numbers, with a single y in 1D."""
    case, time, field, x, y = np.ogrid[:cases, :frames, :fields, :points, : points ** (dims - 1)]
    angle = 2 * np.pi * x / points + 2 * case + 0.1 * time + field
    return np.round(60 + 40 * np.sin(angle) + 9 * np.cos(2 * angle + 1) + 7 * np.sin(2 * np.pi * y / points))


def apebench_files(_: Path) -> None:
    from apebench import scraper

    small = {"num_train_samples": 1, "train_temporal_horizon": 1, "num_test_samples": 2}
    smooth = {"order": 4, "num_substeps": 4, "ic_config": "fourier;2;true;true"}
    plane = {"num_spatial_dims": 2, "num_points": 24}
    flow = {"num_warmup_steps": 0, "diffusivity": 0.05, "drag": -0.2, "injection_mode": 2}
    scenarios: dict[str, dict[str, object]] = {
        "diff_burgers": {**smooth, "num_points": 64},
        "norm_burgers": smooth,
        "phy_burgers": {**smooth, **plane, "conservative": False, "diffusion_coef": 0.005},
        "phy_kolm_flow": {**smooth, **plane, **flow, "injection_scale": 0.5},
        "phy_sh": {
            **plane,
            "num_points": 32,
            "ic_config": smooth["ic_config"],
            "num_substeps": 20,
            "reactivity": 0.4,
        },
        "phy_gs_type": {**plane, "num_points": 32, "pattern_type": "gamma", "dt": 0.5},
    }
    for scenario, settings in scenarios.items():
        name = f"apebench_{scenario}"
        scraper.scrape_data_and_metadata(
            str(FOLDER), scenario=scenario, name=name, test_temporal_horizon=3, **small, **settings
        )
        (FOLDER / f"{name}_train.npy").unlink()


def well_file(_: Path) -> None:
    from the_well.utils.dummy_data import write_dummy_data

    np.random.seed(0)
    write_dummy_data(str(FOLDER / "well.hdf5"))
    with h5py.File(FOLDER / "well.hdf5", "r+") as file:
        file["t1_fields/field"][...] = np.moveaxis(wave(2, 10, 2, 32, 2), 2, -1)
        file["t0_fields/constant_field"][...] = 1


def pdebench_files(work: Path) -> None:
    # Its generator would otherwise look for settings in the folders above it.
    os.environ["PYTHON_DOTENV_DISABLED"] = "1"
    from omegaconf import OmegaConf
    from pdebench.data_gen import gen_diff_react
    from pdebench.data_gen.data_gen_NLE import Data_Merge

    def with_coordinates(name: str, axes: str) -> Path:
        """As its solvers leave them: cell centres, and one time more than frames."""
        folder = work / name
        folder.mkdir()
        np.save(folder / "t_coordinate", np.arange(4, dtype="f4") / 100)
        for axis in axes:
            np.save(folder / f"{axis}_coordinate", (np.arange(16, dtype="f4") + 0.5) / 8 - 1)
        return folder

    line = with_coordinates("line", "x")
    np.save(line / "1D_Burgers_Sols_Nu0.1.npy", wave(6, 3, 1, 16, 1).reshape(2, 3, 3, 16))
    Data_Merge.transform("burgers", str(line))
    shutil.copy(next(line.glob("*.hdf5")), FOLDER / "pdebench_devices.hdf5")

    plane = with_coordinates("plane", "xyz")
    values = wave(2, 3, 4, 16, 2)
    for field, name in enumerate(["Vx", "Vy", "D", "P"]):
        np.save(plane / f"HD_Sols_Rand_Eta0.1_Zeta0.1_M0.1_key0_{name}.npy", values[:, :, field, :, :, None])
    # It reads the run's settings from the name of the second file, once its own four are sorted in.
    np.save(plane / "E_Sols_2D_Rand_Eta0.1_Zeta0.1_M0.1_key0.npy", np.zeros(1))
    Data_Merge.merge("CFD", 2, "periodic", 2, str(plane))
    shutil.copy(next(plane.glob("*.hdf5")), FOLDER / "pdebench_fields.hdf5")

    groups = work / "groups.h5"
    sim = {"t": 0.5, "tdim": 3, "xdim": 12, "ydim": 12, "seed": 0}
    os.chdir(work)
    for seed in range(2):
        gen_diff_react.simulator(OmegaConf.create({"sim": sim, "output_path": groups.name}), seed)
    shutil.copy(groups, FOLDER / "pdebench_groups.h5")


def dedalus_files(work: Path) -> None:
    import dedalus.public as d3

    def burgers(names: str, points: int, writes_in_a_file: int) -> Path:
        """Six frames 0.02 apart, with ν = 0.1 on a length of 2."""
        coordinates = d3.CartesianCoordinates(*names)
        distributor = d3.Distributor(coordinates, dtype=np.float64)
        bases = [d3.RealFourier(coordinates[name], points, (0, 2), dealias=1.5) for name in names]
        u = distributor.VectorField(coordinates, name="u", bases=bases)
        grids = distributor.local_grids(*bases)
        for component in range(len(names)):
            u["g"][component] = 0.5 * np.sin(np.pi * grids[0] + component) + 0.3 * np.cos(np.pi * grids[-1])
        problem = d3.IVP([u], namespace={"u": u})
        problem.add_equation("dt(u) - 0.1 * lap(u) = -u @ grad(u)")
        solver = problem.build_solver(d3.RK443)
        handler = solver.evaluator.add_file_handler(work / names, iter=10, max_writes=writes_in_a_file)
        handler.add_task(u, name="velocity")
        handler.add_task(u @ u, name="energy")
        handler.add_task(u, name="coefficients", layout="c")
        for _ in range(51):
            solver.step(0.002)
        return work / names

    shutil.copy(burgers("xz", 16, 6) / "xz_s1.h5", FOLDER / "dedalus_plane.h5")
    shutil.copytree(burgers("x", 32, 3), FOLDER / "dedalus_line", dirs_exist_ok=True)


def xarray_files(_: Path) -> None:
    import xarray

    u, v = np.moveaxis(wave(2, 3, 2, 16, 2).astype("i2"), 2, 0)
    grid = np.arange(16) / 4
    times = np.arange(3) * np.timedelta64(20, "ms")
    axes = ("realization", "time", "x", "y")
    data = xarray.Dataset({"u": (axes, u), "v": (axes, v)}, {"time": times, "x": grid, "y": grid})
    data[["v", "u"]].to_dataarray().to_netcdf(FOLDER / "xarray_labelled.nc")
    dates = np.datetime64("2000-01-01") + np.arange(3) * np.timedelta64(6, "h")
    data.assign(v=data.v.transpose("y", "time", "x", "realization"), p=data.u).assign_coords(
        time=dates
    ).to_netcdf(FOLDER / "xarray_two_orders.nc")


WRITERS = {
    "apebench": apebench_files,
    "well": well_file,
    "pdebench": pdebench_files,
    "dedalus": dedalus_files,
    "xarray": xarray_files,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", choices=WRITERS, help="each pins its own versions, so one runs at a time")
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        WRITERS[parser.parse_args().package](Path(scratch))
