"""Results reach the disk, damage is refused, and no command replaces an input or is blocked by a killed one."""

import json
import os
import shutil
import sys
from pathlib import Path

import h5py
import pyarrow.parquet as pq
import pytest

import hpcstoch
from hpcstoch.formats.results import stored
from tests.support.cases import DELAWARE, FLOWS
from tests.support.commands import HPCSTOCH, errors, run
from tests.support.monthly import write_monthly

SMALL = {"sequences": 6, "years": 30}
KILLED = """
import os, sys
from hpcstoch.cli.main import main
from hpcstoch.formats.exports.traces import StoredTraces
StoredTraces.pieces = lambda self: os.kill(os.getpid(), 9)
main()
"""


@pytest.fixture
def synced(monkeypatch):
    """The inode of each file or folder that is synced, and whether a manifest had been written by then."""
    calls, fsync = [], os.fsync

    def noting(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").resolve()
        root = Path(str(path).partition("/.hpcstoch-")[0])
        calls.append((path.stat().st_ino, any(root.rglob("manifest.json"))))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    return calls


@pytest.mark.parametrize("sharded", [False, True])
def test_every_file_is_on_the_disk_before_the_manifest_is_written(generate, synced, sharded):
    result = generate(DELAWARE, sharded=sharded, block_size=1000, **SMALL)
    inodes = {name: (result.path / name).stat().st_ino for name in result.manifest["files"]}
    assert [name for name, inode in inodes.items() if (inode, False) not in synced] == []
    assert max(synced.count((inode, False)) for inode in inodes.values()) <= 2
    assert {(path.stat().st_ino, True) for path in (result.path, result.path / "manifest.json")} <= set(synced)


def test_exports_and_saved_models_are_on_the_disk_too(generate, synced, tmp_path):
    path = hpcstoch.export(generate(DELAWARE, **SMALL), tmp_path / "q.csv")
    hpcstoch.fit_model(DELAWARE).save(tmp_path / "model.h5")
    assert {path.stat().st_ino, (tmp_path / "model.h5").stat().st_ino} <= {inode for inode, _ in synced}


def zero_a_page(path, offset):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(bytes(4096))


@pytest.mark.parametrize("output_format", ["hdf5", "parquet"])
def test_a_zeroed_page_is_refused_by_every_reader(generate, command, monkeypatch, tmp_path, output_format):
    monkeypatch.setattr(stored, "PIECE_VALUES", 3000)
    result = generate(DELAWARE, format=output_format, **SMALL)
    if output_format == "hdf5":
        with h5py.File(path := result.path / "results.h5") as file:
            end = file["flows/monthly"].id.get_offset() + file["flows/monthly"].nbytes
    else:
        chunk = pq.read_metadata(path := result.path / "flows/monthly.parquet").row_group(0).column(4)
        end = chunk.data_page_offset + chunk.total_compressed_size
    zero_a_page(path, end - 4096)
    with pytest.raises(hpcstoch.InputError, match="/flows/monthly"):
        result.read("/flows/monthly")
    for words in (["export", "-o", "q.csv"], ["export", "-o", "q.nc", "--members", 0], ["report"]):
        status, _, said = command(*words, result.path)
        assert (status, "/flows/monthly" in said) == (2, True), said
    assert list(tmp_path.iterdir()) == [result.path]


def test_a_report_checks_the_part_that_it_does_not_draw_and_the_record(simulate, command):
    result = simulate(DELAWARE, scenarios=1100, stages=3, format="hdf5")
    record = (result.path / "record.json").read_text()
    (result.path / "record.json").write_text(record.replace("1945-02", "1945-03"))
    assert "record.json does not match" in command("report", result.path)[2]
    (result.path / "record.json").write_text(record)
    with h5py.File(result.path / "results.h5", "r+") as file:
        file["scenarios/inflow"][-1] = 0
    assert "/scenarios/inflow does not match" in command("report", result.path)[2]


def test_every_parquet_page_has_a_crc_that_arrow_checks(generate):
    result = generate(DELAWARE, **SMALL)
    for name, column in (("monthly", 4), ("verification", 5)):
        path = result.path / f"flows/{name}.parquet"
        pq.read_table(path, page_checksum_verification=True)
        chunk, content = pq.read_metadata(path).row_group(0).column(column), bytearray(path.read_bytes())
        content[chunk.data_page_offset + chunk.total_compressed_size - 1] ^= 1
        path.write_bytes(content)
        with pytest.raises(OSError, match="CRC"):
            pq.read_table(path, page_checksum_verification=True)


@pytest.mark.parametrize("since", ["nothing", "edited", "renamed", "older result"])
def test_an_export_never_replaces_the_record(command, tmp_path, since):
    (tmp_path / "data").mkdir()
    record = write_monthly(tmp_path / "data/mine.csv", FLOWS[:, :2], ["a", "mine"])
    assert command("generate", "data/mine.csv", "-o", "g", "--sequences", 2, "--years", 2)[0] == 0
    if since == "renamed":
        record = record.rename(tmp_path / "data/a.csv")
    elif since != "nothing":
        record.write_text(record.read_text() + "1981-01,1,2\n")
    if since == "older result":
        manifest = json.loads((tmp_path / "g/manifest.json").read_text())
        del manifest["input"]["files"]
        (tmp_path / "g/manifest.json").write_text(json.dumps(manifest))
    before = record.read_bytes()
    for words in (["-o", record], ["-o", record, "--overwrite"], ["--to", "pywr", "-o", "data", "--overwrite"]):
        status, _, said = command("export", "g", *words)
        assert (status, f"{record.name}: is an input" in said) == (2, True), said
    assert (list(record.parent.iterdir()), record.read_bytes()) == ([record], before)


def test_a_model_and_its_results_never_replace_its_record(tmp_path):
    record = Path(shutil.copy(DELAWARE, tmp_path / "mine.csv"))
    model = hpcstoch.fit_model(record)
    with pytest.raises(hpcstoch.InputError, match="is an input"):
        model.save(record, overwrite=True)
    with pytest.raises(hpcstoch.InputError, match="is an input"):
        hpcstoch.export(hpcstoch.generate(model, tmp_path / "g", **SMALL), record, overwrite=True)
    assert record.read_bytes() == DELAWARE.read_bytes()


def test_a_study_never_replaces_its_input(tmp_path):
    hpcstoch.fit_model(DELAWARE).save(model := tmp_path / "results.h5")
    with pytest.raises(hpcstoch.InputError, match="is an input"):
        hpcstoch.generate(model, tmp_path, overwrite=True, **SMALL)
    assert hpcstoch.load_model(model).framework == "MF-2.1"


@pytest.mark.parametrize("there", [True, False])
def test_a_killed_export_neither_blocks_its_retry_nor_stays(generate, command, tmp_path, there):
    result, folder = generate(DELAWARE, sequences=2, years=2), tmp_path / "parent"
    (folder / "pywr" if there else folder).mkdir(parents=True)
    words = ["export", result.path, "--to", "pywr", "-o", folder / "pywr"]
    assert run(sys.executable, "-c", KILLED, *words).returncode == -9
    assert list(folder.rglob(".*"))
    status, _, said = command(*words)
    assert (status, "also holds" in said, list(folder.rglob(".*"))) == (0, False, [])


def test_a_folder_that_is_not_empty_says_what_it_holds(generate, command, tmp_path):
    (tmp_path / "pywr").mkdir()
    (tmp_path / "pywr/.mine").touch()
    assert "holds .mine" in command("export", generate(DELAWARE, **SMALL).path, "--to", "pywr", "-o", "pywr")[2]


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("target", ["q.nc", "q.csv", "out", "sharded"])
@pytest.mark.parametrize("limit", ["ulimit -f 100", "mount -t tmpfs -o size=200k none small"])
def test_no_room_is_said_in_words_with_the_path(generate, tmp_path, target, limit):
    (tmp_path / "small").mkdir()
    shell = [*["unshare", "--mount"] * limit.startswith("mount"), "bash", "-c", f'{limit} && exec "$@"', "-"]
    if run(*shell, "true", cwd=tmp_path).returncode:
        pytest.skip("a small disk needs the right to mount")
    words = [
        "generate",
        DELAWARE,
        "--format",
        "hdf5",
        "--sequences",
        30,
        "--years",
        12,
        *["--sharded"] * (target != "out"),
    ]
    if "." in target:
        words = ["export", generate(DELAWARE).path]
    done = run(*shell, *HPCSTOCH, *words, "-o", f"small/{target}", cwd=tmp_path)
    (message,) = errors(done)
    assert message.startswith(f"error: small/{target}: "), done.stderr
    assert ("`ulimit -f`" if "ulimit" in limit else "is full") in message
    assert done.returncode in (1, 2)
    assert "errno" not in done.stderr
