import gzip
import http.server
import threading
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio.shutil
from scipy.io import netcdf_file

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.footprint_options import FootprintOptions
from resilience_graph.inputs.footprints import read_exposure
from resilience_graph.inputs.raster_files import offline
from resilience_graph.inputs.rasters import is_raster, read_cells
from tests.support.footprints import write_raster

NAN = np.nan
CELLS = [[1, 2, 3], [4, 5, 6]]


def at_three(path, longitudes=(-88.25, -88.15, -88.05), latitude=40.05, **options):
    places = np.full(len(longitudes), latitude), np.array(longitudes)
    return read_exposure(path, *places, FootprintOptions(**options), graded=True)


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"maps/{file.name}")
    return path


@pytest.mark.parametrize(
    "name", ["GTiff.tif", "HFA.img", "AAIGrid.asc", "AAIGrid.txt", "netCDF.nc", "EHdr.bil", "ENVI.dat", "GPKG.gpkg",
             "GS7BG.grd", "SAGA.sdat", "RRASTER.grd", "GRIB.grb2", "XYZ.xyz", "VRT.vrt", "GTiff.download"]
)  # fmt: skip
def test_formats_give_the_same_cells(tmp_path, name):
    path = tmp_path / name
    rasterio.shutil.copy(write_raster(tmp_path / "source.tif", CELLS), path, driver=path.stem)
    assert at_three(path, crs="EPSG:4326").values.tolist() == [1, 2, 3]
    cells = read_cells(path, crs="EPSG:4326").sort_values("value")
    assert cells.to_numpy()[[0, -1]].ravel() == pytest.approx([40.05, -88.25, 1, 39.95, -88.05, 6])


def test_packed_rasters_keep_their_companions(tmp_path):
    grid = write_raster(tmp_path / "depth.asc", CELLS, driver="AAIGrid")
    other, notes = write_raster(tmp_path / "speed.tif", [[7, 8, 9]]), tmp_path / "README.csv"
    notes.write_text("about,this\n")
    assert at_three(zipped(tmp_path / "one.zip", grid, grid.with_suffix(".prj"), notes)).values.tolist() == [1, 2, 3]
    (tmp_path / "depth.asc.gz").write_bytes(gzip.compress(grid.read_bytes()))
    assert at_three(tmp_path / "depth.asc.gz").values.tolist() == [1, 2, 3]

    both = zipped(tmp_path / "both.zip", grid, other)
    with pytest.raises(ResilienceError, match=r"depth.asc and maps/speed.tif. Choose one with `layer`"):
        at_three(both)
    assert at_three(both, layer="speed").values.tolist() == [7, 8, 9]
    with_table = zipped(tmp_path / "table.zip", other, notes.rename(tmp_path / "zones.csv"))
    assert (is_raster(with_table), is_raster(with_table, "speed.tif"), is_raster(tmp_path / "zones.csv")) == (0, 1, 0)


def test_netcdf_with_variables_times_scale_and_longitudes_to_360(tmp_path):
    with netcdf_file(tmp_path / "storm.nc", "w") as file:
        axes = {"time": [0, 6], "lat": [39.95, 40.05], "lon": [271.75, 271.85, 271.95]}
        for (name, values), unit in zip(
            axes.items(), ["hours since 2030-01-01", "degrees_north", "degrees_east"], strict=True
        ):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", [name])
            axis[:], axis.units = values, unit
        for name in ("i10fg", "other"):
            wind = file.createVariable(name, "h", list(axes))
            wind[:] = [[[0, 0, 0], [10, 60, -1]], [[0, 0, 0], [40, 20, -1]]]
            wind.scale_factor, wind.add_offset, wind._FillValue = 0.5, 10.0, np.int16(-1)
            wind.units, wind.long_name = "m s**-1", "Instantaneous 10 metre wind gust"
    with pytest.raises(ResilienceError, match=r"variables i10fg and other. Choose one with `intensity`"):
        at_three(tmp_path / "storm.nc")
    found = at_three(tmp_path / "storm.nc", intensity="i10fg")
    assert (
        found.values == pytest.approx([30, 40, NAN], nan_ok=True) and "greatest of the file's 2 times" in found.notes[0]
    )
    assert (found.name, found.unit, found.quantity, found.is_gust) == ("i10fg", "m s**-1", "wind", True)
    assert at_three(tmp_path / "storm.nc", layer="i10fg", intensity="2").values[:2].tolist() == [30, 20]


def test_bands_are_never_guessed(tmp_path):
    path = write_raster(tmp_path / "two.tif", [[[1, 2, 3]], [[4, 5, 6]]], descriptions=("rp10", "rp100"))
    with pytest.raises(ResilienceError, match=r"1 \(rp10\) and 2 \(rp100\) with `intensity`"):
        at_three(path)
    assert at_three(path, intensity="RP100").values.tolist() == [4, 5, 6]
    with pytest.raises(ResilienceError, match="no zones"):
        at_three(path, exclude={"zone": "X"})


@pytest.mark.parametrize(
    ("dtype", "fill"),
    [("float32", 9999), ("float32", -9999), ("float32", 3.4028235e38), ("float32", -3.4028235e38), ("float32", 999.9),
     ("float32", 9.96921e36), ("float64", 1.797e308), ("float32", np.inf), ("int16", -32768), ("int16", 32767),
     ("uint16", 65535), ("uint8", 255), ("int32", 2**31 - 1)],
)  # fmt: skip
def test_undeclared_fills_are_no_data(tmp_path, caplog, dtype, fill):
    path = write_raster(tmp_path / "flood.tif", [[100, fill, 0]], dtype=dtype, scales=(0.01,))
    assert at_three(path).values == pytest.approx([1, NAN, 0], nan_ok=True)
    assert "code for no data" in caplog.text and "1 place" in caplog.text
    assert read_cells(path)["value"].tolist() == [1, 0]


def test_a_code_among_like_values_is_a_measurement(tmp_path, caplog):
    path = write_raster(tmp_path / "flood.tif", [[999, 5, 5], [1200, 0, 0]], dtype="int16")
    assert at_three(path).values.tolist() == [999, 5, 5] and not caplog.text


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3832", "EPSG:32760"])
@pytest.mark.parametrize("start", [179, -181])
def test_across_180(tmp_path, crs, start):
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True, force_over=crs in ("EPSG:4326", "EPSG:3857"))
    (west, east), (north, _) = project.transform([start, start + 1], [-16.3, -16.3])
    path = write_raster(tmp_path / "fiji.tif", [[1, 2]], west=west, north=north, cell=east - west, crs=crs)
    assert at_three(path, (179.9, -179.9, 170), -16.8).values == pytest.approx([1, 2, NAN], nan_ok=True)
    assert read_cells(path)["longitude"].tolist() == pytest.approx([179.5, -179.5], abs=0.05)


def test_a_mask_and_single_precision(tmp_path):
    path, places = write_raster(tmp_path / "mask.tif", [[255, 0]], dtype="uint8"), ([40.05] * 2, [-88.25, -88.15])
    assert read_exposure(path, *np.array(places), FootprintOptions(), graded=False).values.tolist() == [255, 0]
    assert at_three(write_raster(tmp_path / "flood.tif", [[0.7, 0.1, 2]])).values.tolist() == [0.7, 0.1, 2]


def test_an_ascii_grid_from_notepad(tmp_path):
    text = "NCOLS 3\r\nNROWS 1\r\nXLLCENTER -88.25\r\nYLLCENTER 40.05\r\nCELLSIZE 0.1\r\n1.5 0 2\r\n"
    (tmp_path / "depth.asc").write_bytes(text.encode("utf-8-sig"))
    with pytest.raises(ResilienceError, match="does not say its coordinate system"):
        at_three(tmp_path / "depth.asc")
    assert at_three(tmp_path / "depth.asc", crs="EPSG:4326").values.tolist() == [1.5, 0, 2]


def test_tiles_join_up(tmp_path):
    cells = np.arange(600 * 700).reshape(600, 700) + 0.5
    path = write_raster(tmp_path / "large.tif", cells, west=0, north=6, cell=0.01)
    assert (
        at_three(path, (0.005, 5.115, 5.125, 6.995), 0.875).values.tolist() == cells[512, [0, 511, 512, 699]].tolist()
    )
    assert read_cells(path)["value"].sum() == cells.sum()


@pytest.fixture
def host(monkeypatch):
    """A web server on this machine, with the paths that it was asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def vrt(source):
    return (
        '<VRTDataset rasterXSize="3" rasterYSize="1"><SRS>EPSG:4326</SRS><GeoTransform>-88.3,0.1,0,40.1,0,-0.1'
        '</GeoTransform><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" '
        f'band="1"><SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def test_nothing_is_fetched(tmp_path, host):
    address, asked = host
    service = f"<WCS_GDAL><ServiceURL>{address}/wcs?</ServiceURL><CoverageName>a</CoverageName></WCS_GDAL>"
    local = write_raster(tmp_path / "local.tif", [[1, 2, 3]])
    files = {
        "curl.vrt": vrt(f"/vsicurl/{address}/a.tif"),
        "plain.vrt": vrt(f"{address}/a.tif"),
        "lower.vrt": vrt(f"{address}/a.tif").replace("SourceFilename", "sourcefilename"),
        "dap.vrt": vrt(f'NETCDF:"{address}/a.nc":depth'),
        "nested.vrt": vrt("curl.vrt"),
        "loop.vrt": vrt("loop.vrt"),
        "disguised.tif": vrt(f"{address}/a.tif"),
        "service.tif": service,
        "service.vrt": vrt("service.tif"),
        "masked.tif.msk": vrt(f"{address}/a.tif"),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    write_raster(tmp_path / "masked.tif", [[1, 2, 3]])
    for path in [
        *(tmp_path / name.removesuffix(".msk") for name in files),
        zipped(tmp_path / "a.zip", tmp_path / "curl.vrt"),
    ]:
        with pytest.raises(ResilienceError, match=r"nothing is fetched|Cannot read|VRTs in a row"):
            at_three(path)
    (tmp_path / "coarse.vrt").write_text(vrt(write_raster(tmp_path / "fine.tif", [[1, 2, 3]]).name))
    overview = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}/a.tif</MDI></Metadata>'
    (tmp_path / "fine.tif.aux.xml").write_text(f"<PAMDataset>{overview}</PAMDataset>")
    with pytest.raises(ResilienceError, match="nothing is fetched"):
        at_three(tmp_path / "coarse.vrt")
    with pytest.raises(ResilienceError, match="Cannot read"), offline(local):  # whatever else names an address
        rasterio.open(f"/vsicurl/{address}/a.tif")
    assert asked == []

    (tmp_path / "local.vrt").write_text(vrt("local.tif"))
    assert at_three(zipped(tmp_path / "b.zip", tmp_path / "local.vrt", local)).values.tolist() == [1, 2, 3]
