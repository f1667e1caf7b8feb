"""Our own parquet encoding, against four readers that share no code."""

import duckdb
import fastparquet
import numpy as np
import polars
import pyarrow.parquet as pq
import pytest

from hpcstoch.formats.parquet import Labels, TableWriter
from hpcstoch.formats.row_groups import MAGIC, RowGroup, footer


def write(path, blocks):
    content, descriptions, groups = bytearray(MAGIC), [], list(map(RowGroup, blocks))
    for group in groups:
        descriptions += [group.description(len(content))] if group.rows else []
        content += b"".join(group.buffers)
    path.write_bytes(content + footer(groups[0].schema, sum(group.rows for group in groups), descriptions))


def random_block(random, shape):
    def keys(low, high):
        return random.integers(low, high, [size if random.random() < 0.5 else 1 for size in shape])

    return {
        "stage_id": keys(-5, 5),
        "opening_index": keys(0, 2**32),
        "wide": keys(-(2**31), 2**31),
        "site": Labels(keys(0, 4), ["=1+1", "", "São Simão", "z" * 200]),
        "framework": Labels(0, ["MF-2.1"]),
        "censored": random.random(shape) < 0.5,
        "slack": np.where(random.random(shape) < random.choice([0, 0.002, 0.15, 0.5]), random.normal(size=shape), 0.0),
        "odd": random.choice([-0.0, np.inf, 5e-324, *[0.0] * 30], shape),
        "value": random.normal(size=shape),
    }


SHAPES = [[(1,)], [(0, 3)], [(3, 0), (2, 5)], [(7, 9, 13)] * 20, [(40, 3, 50), (2, 3, 50)], [(70_000, 7)], [(3, 5000)]]


@pytest.mark.parametrize("shapes", SHAPES, ids=lambda shapes: str(shapes[0]))
def test_three_readers_get_what_arrow_would_have_written(tmp_path, shapes):
    random, ours, arrows = np.random.default_rng(len(shapes) + shapes[0][0]), tmp_path / "ours", tmp_path / "arrows"
    write(ours, blocks := [random_block(random, shape) for shape in shapes])
    writer = TableWriter(arrows)
    for block in blocks:
        writer.append(block)
    writer.close()
    expected = pq.read_table(arrows)
    assert pq.read_table(ours).schema == expected.schema
    with duckdb.connect() as database:
        queried = database.read_parquet(str(ours)).to_arrow_table()
    for found in (pq.read_table(ours), queried, polars.read_parquet(ours).to_arrow()):
        assert found.column_names == expected.column_names
        for name in expected.column_names:
            a, b = (table[name].to_numpy() for table in (found, expected))
            assert a.tolist() == b.tolist() if a.dtype == object else a.tobytes() == b.tobytes(), name


@pytest.mark.parametrize("repeats", [2, 12])
@pytest.mark.parametrize("years", [200, 60_000, 70_000])
def test_fastparquet_reads_keys_of_every_width(tmp_path, years, repeats):
    write(tmp_path / "table", [{"year": np.arange(years)[:, None], "site": np.arange(repeats)}])
    with (tmp_path / "table").open("rb") as file:
        found = fastparquet.ParquetFile(file).to_pandas()
    np.testing.assert_array_equal(found.to_numpy().T, np.divmod(np.arange(years * repeats), repeats))
    np.testing.assert_array_equal(pq.read_table(tmp_path / "table")["year"], found.year)


def test_the_statistics_by_which_readers_skip_row_groups(tmp_path):
    random = np.random.default_rng(0)
    write(tmp_path / "table", [random_block(random, (4, 3, 9)) for _ in range(12)])
    file = pq.ParquetFile(tmp_path / "table")
    for group in range(12):
        for k, column in enumerate(file.read_row_group(group).columns[:5]):
            limits, values = file.metadata.row_group(group).column(k).statistics, column.to_pylist()
            assert (limits.min, limits.max, limits.null_count) == (min(values), max(values), 0)


def test_keys_and_a_slack_take_little_room():
    random = np.random.default_rng(0)
    slack = np.where(random.random((50, 120, 162)) < 0.05, random.random((50, 120, 162)), 0.0)
    keys = {"stage": np.arange(120)[:, None], "scenario": np.arange(50)[:, None, None], "hydro": np.arange(162)}
    assert sum(map(len, RowGroup(keys).buffers)) < 0.01 * slack.size
    assert sum(map(len, RowGroup({"slack": slack}).buffers)) < 0.8 * slack.size
