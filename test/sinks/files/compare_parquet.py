"""Reads pairs of folders with pyarrow: compare_parquet.py PARQUET ARROW...

It fails unless each Parquet file holds the rows of its Arrow file, with true checksums, counts and bounds. It prints how
each file is laid out, as JSON.
"""
import glob
import json
import sys

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def leaves(array):
    """For each leaf, in Parquet's order: the nulls and lengths on the way to it, and its values that are not null."""
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    shape = [array.is_null()]
    array = array.drop_null()
    if pa.types.is_map(array.type):
        array = pa.ListArray.from_arrays(array.offsets, array.values)
    if pa.types.is_list(array.type):
        shape.append(array.value_lengths())
        children = [array.flatten()]
    elif pa.types.is_struct(array.type):
        children = array.flatten()
    else:
        return [(shape, array)]
    return [(shape + inner, values) for child in children for inner, values in leaves(child)]


def leaves_of(table):
    return [leaf for column in table.columns for leaf in leaves(column.combine_chunks())]


def bits(array):
    """Tells the two zeros apart, and NaN from nothing else."""
    return array.view(f"int{array.type.bit_width}") if pa.types.is_floating(array.type) else array


def check_statistics(column, values):
    statistics = column.statistics
    if pa.types.is_null(values.type):
        return
    assert column.num_values - statistics.null_count == len(values), column
    is_float = pa.types.is_floating(values.type)
    if len(values) == 0 or (is_float and pc.any(pc.is_nan(values)).as_py()):
        assert not statistics.has_min_max, column
        return
    found = (statistics.min_raw, statistics.max_raw) if pa.types.is_temporal(values.type) else (statistics.min, statistics.max)
    if pa.types.is_temporal(values.type):
        values = values.view(f"int{values.type.bit_width}")
    bounds = tuple(pc.min_max(values).as_py().values())
    if any(isinstance(bound, (str, bytes)) and len(bound) > 1024 for bound in bounds):
        assert not statistics.has_min_max, column
        return
    assert found == bounds, (column, bounds)
    if is_float:
        assert str(found[0]) != "0.0" and str(found[1]) != "-0.0", column


def compare(parquet_folder, arrow_folder):
    [path], [expected_path] = glob.glob(f"{parquet_folder}/part-*"), glob.glob(f"{arrow_folder}/part-*")
    file = pq.ParquetFile(path, page_checksum_verification=True)
    expected = pa.ipc.open_file(expected_path).read_all()
    assert file.metadata.num_rows == expected.num_rows
    groups, first = [], 0
    for index in range(file.num_row_groups):
        table, group = file.read_row_group(index), file.metadata.row_group(index)
        table.validate(full=True)
        wanted = leaves_of(expected.slice(first, group.num_rows))
        columns = [group.column(leaf) for leaf in range(group.num_columns)]
        for column, (shape, values), (wanted_shape, wanted_values) in zip(columns, leaves_of(table), wanted, strict=True):
            assert shape == wanted_shape and bits(values).equals(bits(wanted_values)), column
            check_statistics(column, values)
        groups.append([column.path_in_schema for column in columns if column.has_dictionary_page])
        first += group.num_rows
    return {"dictionaries": groups}


json.dump([compare(*pair) for pair in zip(sys.argv[1::2], sys.argv[2::2])], sys.stdout)
